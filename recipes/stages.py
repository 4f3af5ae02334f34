"""The runs that lead to the bundled recognisers, and what each is trained on."""

from typing import NamedTuple

from corpus.rows import SHARES


class Stage(NamedTuple):
    preset: str
    start: str | None  # This and the teacher are earlier stages, or else bundled models.
    teacher: str | None
    mix: dict[str, float]  # It has each source's percentage of an epoch.
    valid: tuple[str, ...]
    time: float  # It is the stage's weight when the minutes are shared out.
    learning_rate: float
    augment: float
    fresh_share: float = 0  # This part of the generated lines is new in each epoch.
    general_share: float = 0  # A share of the start's weights helps on unseen hands.


_MODERN = ("iam-lines", "iam-words", "copiste-lines", "dhsd-words", "diagram-lines", "marked")
_VALID = (*_MODERN, "archives", "hooker", "names", "cheques")
_ALL = SHARES | {
    "german-archives": 9,
    "letters": 7,
    "generated-old-english": 3,
    "generated-kurrent": 3,
    "iam-lines": 10,
    "marked": 6,
}
# The fast network is nearly full, so it leaves the oldest scripts to the specialists.
_GENERAL = {name: SHARES[name] for name in SHARES if name not in ("german-archives", "swedish")} | {
    "iam-lines": 13,
    "iam-words": 7,
    "copiste-lines": 7,
    "dhsd-words": 3,
    "found-lines": 2,
    "marked": 6.5,
    "letters": 2,
}
_OLD_ENGLISH = {
    "letters": 33,
    "hooker": 15,
    "generated-old-english": 17,
    "iam-lines": 8,
    "archives": 14,
    "marked": 6,
    "generated": 6,
    "found-lines": 1,
    "found-drawings": 0.1,
    "blanks": 0.1,
}
_KURRENT = {"german-archives": 62, "generated-kurrent": 28, "archives": 10, "blanks": 0.1}

STAGES = {
    # CTC leaves open where in a letter its score peaks. This short lesson makes the large model
    # agree with the general one on that, so that words keep their boxes and it can teach in turn.
    "begun": Stage("large", None, "general", _GENERAL, ("iam-lines",), 3, 0.003, 1.1),
    "large": Stage(
        "large", "begun", None, _ALL, (*_VALID, "letters", "german-archives"), 54, 0.003, 1.2, 0.75
    ),
    "fast": Stage("planes4", "general", "large", _GENERAL, _VALID, 32, 0.0015, 1, 0.75),
    "old-english": Stage(
        "planes4", "fast", "large", _OLD_ENGLISH, ("letters", "hooker"), 7, 0.0012, 1.3, 0, 0.25
    ),
    "kurrent": Stage(
        "planes4", "fast", "large", _KURRENT, ("german-archives",), 5, 0.002, 1.2, 0, 0.15
    ),
}
