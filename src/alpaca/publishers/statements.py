"""What a publisher's file says of itself outside its values: in its name, its titles or a category."""

import re
import unicodedata

from alpaca.market.errors import InputError

NO_CAPACITY = (
    r"physical|flows?(?! based)|schedul\w*|commercial|ref ?prog\w*|reference program\w*|spread|income"
    r"|allocated|nominated|(week|month|year) ?ahead|weekly|monthly|yearly|long ?term"
)
NO_FORECAST = r"actuals?|reali[sz]ed|realisiert\w*|ist|intra ?day"
NO_AFRR = r"m ?frr|mrl|minutenreserve\w*|manual frequency|fcr|prl|prima\w*regel\w*|frequency containment"
AFRR = r"a ?frr|srl|sekund\w*regel\w*|automatic frequency|secondary"


class WrongContentError(InputError):
    """The file says that it holds something else than is wanted. No naming of columns changes that."""


def own_name(source: str) -> str:
    """Without the folders and archives around it."""
    return re.split(r"[/\\]", source)[-1]


def stated(words: str, text: str) -> str | None:
    """Which of the words the text has, in any case and however they are joined."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    spaced = re.sub(r"[^a-z]+|$", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower())
    match = re.search(rf"\b({words})\b", spaced)
    return match[1] if match else None


def refuse_named(source: str, words: str, wanted: str, titles: tuple[str, ...] = ()) -> None:
    """For downloads that differ in nothing but their name or title."""
    for title in titles:
        if stated(words, title):
            raise WrongContentError(
                f'{source} has the title "{title}", so it is not {wanted}. Download that.'
            )
    if word := stated(words, own_name(source)):
        raise WrongContentError(
            f'{source} has "{word}" in its name, so it is not {wanted}. Download that, or rename the file if '
            "that is what it holds."
        )


def refuse_other_reserves(source: str) -> None:
    if not stated(AFRR, own_name(source)) and (word := stated(NO_AFRR, own_name(source))):
        reserve = "mFRR" if word.startswith("m") else "FCR"
        raise WrongContentError(
            f"{source} is named as {reserve}, which is published under the same header as aFRR. "
            "Download the aFRR, or rename the file if that is what it holds."
        )
