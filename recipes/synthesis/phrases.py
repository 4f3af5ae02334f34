"""What generated lines say: prose, and all that prose lacks."""

import keyword
import random
import re
import string
from collections.abc import Mapping, Sequence

from corpus.labels import ALPHABET

_MONTHS = (
    "January February March April May June July August September October November December".split()
)
_STREETS = "Street St. Road Rd. Lane Avenue Square Place Court Terrace Way".split()
_TITLES = "Mr Mr. Mrs Mrs. Miss Dr. Rev. Sir Lady Capt. Col. Prof. M. Mme Herr".split()
_UNITS = "% kg g km m cm mm ml lb oz ft °C ° h min am pm".split()
_OPERATORS = "= = = == != <= >= < > + - * / // % += -= ^ & | -> ~".split()
_BUILT_IN = "print input int str len range float list max min sum open append main".split()
_SIGNS = sorted(ALPHABET - set(string.ascii_lowercase + " ☐☒"))
_GERMAN_MONTHS = (
    "Januar Februar März April Mai Juni Juli August September October November December".split()
)
# These are spellings of before 1800, each as a pattern and its replacement.
_OLD_GERMAN = [
    (r"\b(s|b|fr|zw|dr|m)ei", r"\1ey"),
    (r"(?<=[lnr])z", "tz"),
    (r"(?<=[nr])k", "ck"),
    (r"(?<=[unr])f", "ff"),
    (r"\b([Tt])(?=[aeuü][inrlt])", r"\1h"),
    (r"(?<=[a-z]{2})s\b", "ß"),
    (r"ier(?=[et])", "ir"),
]


class Phrases:
    def __init__(self, prose: Mapping[str, Sequence[str]], rng: random.Random) -> None:
        """`prose` has passages of "en", "web", "fr" and "de"."""
        self._prose, self._rng = prose, rng
        text = " ".join(passage for passages in prose.values() for passage in passages[::3])
        # Each word once, so that rare ones and their letters are seen as often as common ones.
        self._words = sorted(set(re.findall(r"\b[^\W\dA-Z_]{2,12}\b", text)))
        self._names = sorted(set(re.findall(r"(?<=[a-z,] )[A-ZÉ][^\W\dA-Z_]{2,11}\b", text)))
        self._plain_words = re.findall(r"\b[a-z]{1,8}\b", " ".join(prose["web"]))

    def draw(self, style: str = "general") -> tuple[str, bool]:
        """A line, and whether it is of a kind that people write in unjoined letters."""
        general = {
            self._old_english: 30,
            self._web_english: 12,
            self._french: 3,
            self._german: 5,
            self._rare_words: 8,
            self._record: 12,
            self._capitals: 10,
            self._program: 12,
            self._list_item: 5,
            self._signs: 3,
            self._choices: 4,
        }
        kinds = {
            "general": general,
            "old-english": {self._old_english: 75, self._rare_words: 10, self._record: 15},
            "kurrent": {self._old_german: 95, self._german_date: 5},
        }[style]
        kind = self._rng.choices(list(kinds), list(kinds.values()))[0]
        unjoined = self._capitals, self._program, self._signs, self._list_item, self._choices
        return " ".join(kind().split()), kind in unjoined

    def field(self) -> str:
        """Returns what people write into a form that has a box for each character."""
        pick, length = self._rng.choice, self._rng.randint(2, 11)
        digits = "".join(self._rng.choices(string.digits, k=length))
        code = "".join(self._rng.choices(string.ascii_uppercase + 3 * string.digits, k=length))
        name, word = pick(self._names), pick(self._words)
        return pick([digits, digits, code, name, word, f"{name} {word}"]).upper()

    def word(self) -> str:
        word: str = self._rng.choice(self._plain_words)
        return word

    def _stretch(self, source: str) -> str:
        words = self._rng.choice(self._prose[source]).split()
        count = self._rng.choice([1, 2, 4, 5, 6, 7, 8, 9])
        start = self._rng.randrange(max(1, len(words) - count + 1))
        text = " ".join(words[start : start + count])[:64]
        if self._rng.random() < 0.05 and text[-5:].isalpha() and len(text) > 12:
            return text[:-3] + "-"  # A word that is broken at the line's end.
        return text

    def _old_english(self) -> str:
        text = self._stretch("en")
        if self._rng.random() < 0.2:  # As in letters of the eighteenth century.
            text = re.sub(r"\band\b", "&", text)
            return re.sub(r"\b[a-z]{5,}", lambda w: self._rng.choice([w[0], w[0].title()]), text)
        return text

    def _web_english(self) -> str:
        return self._stretch("web")

    def _french(self) -> str:
        return self._stretch("fr")

    def _german(self) -> str:
        return self._stretch("de")

    def _old_german(self) -> str:
        text = self._german()
        for pattern, spelling in _OLD_GERMAN if self._rng.random() < 0.4 else ():
            text = re.sub(pattern, spelling, text) if self._rng.random() < 0.6 else text
        return text

    def _german_date(self) -> str:
        pick, between = self._rng.choice, self._rng.randint
        day = f"{between(1, 31)}{pick(['.', 'ten', ''])}"
        date = f"{day} {pick(_GERMAN_MONTHS)} {between(1600, 1930)}."
        return pick(["den ", "vom ", "am ", ""]) + date

    def _choices(self) -> str:
        def choice() -> str:
            label = self._rng.choice([self.word().title(), "Yes", "No", self._rare_words()[:20]])
            return f"{self._rng.choice('☐☒')} {label}"

        return " ".join(choice() for _ in range(self._rng.randint(1, 3)))

    def _rare_words(self) -> str:
        pools = self._rng.choices([self._words, self._names], k=self._rng.randint(1, 4))
        return " ".join(map(self._rng.choice, pools))

    def _capitals(self) -> str:
        kinds = [self._rare_words, self._name, self._record, self._list_item, self._old_english]
        return self._rng.choice([*kinds, self._web_english, self._web_english])()[:52].upper()

    def _list_item(self) -> str:
        text = self._rng.choice([self._web_english, self._web_english, self._rare_words])()[:44]
        text = text.capitalize() if self._rng.random() < 0.5 else text
        return f"{self._rng.choice('••••••--*')} {text}"

    def _name(self) -> str:
        return self._rng.choice("  -").join(
            self._rng.choices(self._names, k=self._rng.randint(1, 2))
        )

    def _number(self, digits: int = 5) -> str:
        return str(self._rng.randrange(10 ** self._rng.randint(1, digits)))

    def _code(self, least: int, most: int) -> str:
        signs = string.ascii_uppercase + 3 * string.digits
        return "".join(self._rng.choices(signs, k=self._rng.randint(least, most)))

    def _record(self) -> str:
        return " ".join(self._field() for _ in range(self._rng.randint(1, 2)))

    def _field(self) -> str:
        pick, between = self._rng.choice, self._rng.randint
        day, month, year = between(1, 31), between(1, 12), between(1650, 2040)
        ordinal = {1: "st", 2: "nd", 3: "rd"}.get(day % 10 if day // 10 != 1 else 0, "th")
        word = pick(self._plain_words)
        return pick(
            [
                self._number(),
                self._number(8),
                pick("/.-").join([f"{day:02}", f"{month:02}", str(year)[pick([0, 2]) :]]),
                f"{day}{pick(['', ordinal])} {_MONTHS[month - 1]} {year}",
                f"{_MONTHS[month - 1][:3]}. {day}, {year}",
                f"{pick('$£€')}{int(self._number(6)):,}{pick(['', f'.{between(0, 99):02}'])}",
                f"{self._number(4)}{pick('.,')}{between(0, 99):02}{pick(['', '', ' €'])}",
                f"{self._number(3)}{pick(['', ' '])}{pick(_UNITS)}",
                f"{between(0, 23)}:{between(0, 59):02}",
                f"{self._number(3)} {self._name()} {pick(_STREETS)}{pick(['', ','])}",
                f"{pick(_TITLES)} {pick(string.ascii_uppercase)}. {self._name()}",
                f"{self._code(2, 4)}{pick(' -/')}{self._code(3, 5)}",
                f"({between(100, 999)}) {between(100, 999)}-{between(0, 9999):04}",
                f"{word}{pick('._')}{self._name().split()[0].lower()}@{pick(self._plain_words)}.org",
                f"{pick(['No.', 'N°', '#', '§', 'p.'])} {self._number(3)}",
                f"{between(1, 20)}{pick('.)')} {word.title()}",
                f"{self._number(3)} {pick('+-x/')} {self._number(2)} = {self._number(3)}",
            ]
        )

    def _program(self) -> str:
        """Not valid code: only its words, signs and spacing."""
        pick = self._rng.choice

        def name() -> str:
            words = self._rng.choices(self._plain_words, k=2)
            joined = "_".join([*words, self.word()][: pick([2, 2, 3])])
            joined = joined.upper() if self._rng.random() < 0.12 else joined
            return pick([words[0], words[0], joined, joined, pick("ijknxyabc"), self._number(2)])

        def value() -> str:
            text = " ".join(self._rng.choices(self._plain_words, k=2)).capitalize()
            call = f"{pick(_BUILT_IN)}({pick([name(), name(), '', repr(text)])})"
            others = [f"{name()}[{name()}]", f"[{name()}, {name()}]", f"{{{name()}}}", f'"{text}"']
            return pick([name(), name(), name(), call, call, f"{name()}.{call}", pick(others)])

        space = pick(["", " ", " "])
        operation = space.join([value(), pick(_OPERATORS), value()])
        return pick(
            [
                operation + pick(["", "", ";"]),
                f"{pick(['if', 'elif', 'while'])} {operation}:",
                f"for {name()} in {value()}:",
                f"def {name()}({name()}{pick(['', ', ' + name()])}):",
                f"{pick(keyword.kwlist)} {value()}",
                f"{pick(_BUILT_IN)}({value()})",
                f"{pick(['#', '//'])} {self._web_english()[:30]}",
            ]
        )

    def _signs(self) -> str:
        def marked() -> str:
            word: str = self._rng.choice(self._words)[:7]
            at = self._rng.randint(0, len(word))
            sign = self._rng.choice(_SIGNS)
            word = word.upper() if sign.isupper() and at else word
            return word[:at] + sign + word[at:]

        return " ".join(marked() for _ in range(self._rng.randint(1, 4)))
