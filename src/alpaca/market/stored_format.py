"""The number of the stored months' format, which the store and the reader of Arrow files both check."""

import pyarrow as pa

from alpaca.market.errors import InputError

FORMAT = 1
FORMAT_KEY = b"alpaca.format"


def check_version(name: object, schema: pa.Schema) -> None:
    version = (schema.metadata or {}).get(FORMAT_KEY, b"")
    if version.isdigit() and len(version) < 9 and int(version) > FORMAT:
        raise InputError(
            f"{name} is in stored format {int(version)}, which is newer than the format {FORMAT} that this "
            "version of alpaca reads. Upgrade alpaca-afrr."
        )
