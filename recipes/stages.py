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
    start_share: float = 0  # A share of the start's weights helps on unseen hands.
    # A long run leaves a model too sure of itself. This factor on its scores brings its confidence
    # on validation lines back to the scale that reading's thresholds were chosen for.
    score_scale: float = 0.8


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
    "begun": Stage(
        "large", None, "general", _GENERAL, ("iam-lines",), time=3, learning_rate=0.003, augment=1.1
    ),
    "large": Stage(
        "large",
        "begun",
        None,
        _ALL,
        (*_VALID, "letters", "german-archives"),
        time=54,
        learning_rate=0.003,
        augment=1.2,
        fresh_share=0.75,
        score_scale=0.75,
    ),
    "fast": Stage(
        "planes4",
        "general",
        "large",
        _GENERAL,
        _VALID,
        time=34,
        learning_rate=0.0015,
        augment=1,
        fresh_share=0.75,
        start_share=0.12,
    ),
    "old-english": Stage(
        "planes4",
        "fast",
        "large",
        _OLD_ENGLISH,
        ("letters", "hooker"),
        time=7,
        learning_rate=0.0012,
        augment=1.3,
        start_share=0.25,
    ),
    "kurrent": Stage(
        "planes4",
        "fast",
        "large",
        _KURRENT,
        ("german-archives",),
        time=5,
        learning_rate=0.002,
        augment=1.2,
        start_share=0.07,
    ),
}
