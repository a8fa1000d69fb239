"""Users' text without the characters that would steer a terminal."""


def printable_lines(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
