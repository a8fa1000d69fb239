"""What a publisher's file says of itself outside its values."""

from alpaca.market.errors import InputError


class WrongContentError(InputError):
    """The file says that it holds something else than is wanted. No naming of columns changes that."""
