"""Starts the command. It imports nothing before it can answer a Ctrl-C."""

import sys


def main() -> None:
    try:
        from alpaca.cli.main import main as command

        command()
    except KeyboardInterrupt:  # Click answers it likewise, once it runs.
        sys.exit("\nAborted!")


if __name__ == "__main__":
    main()
