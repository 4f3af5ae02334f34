"""Whatever happens to the files, a correction stays with its writing, and none is lost."""

import functools
import itertools
import random
import shutil
from pathlib import Path

import pytest
from samples import handwriting

import hwrc

WORDS = (
    "garden letter winter silver market window bridge candle forest pocket summer yellow".split()
)


@functools.cache
def picture(word):
    return handwriting(f"we saw the {word} there")


class Collection:
    """Each file is a list of words, one for each of its pages."""

    def __init__(self, command, seed):
        self.command, self.rng = command, random.Random(seed)
        self.files, self.corrected, self.unused = {}, set(), iter(WORDS)
        self.names = (Path(f"scans/{number}.tif") for number in itertools.count())
        Path("scans").mkdir()
        for _ in range(3):
            self.write(next(self.names), [next(self.unused)])

    def write(self, path, words):
        first, *others = (picture(word).copy() for word in words)
        first.save(path, save_all=True, append_images=others)
        self.files[path] = words

    def any(self):
        return self.rng.choice(sorted(self.files))

    def rename(self, old=None, new=None):
        old, new = old or self.any(), new or next(self.names)
        old.rename(new)
        self.files[new] = self.files.pop(old)
        return new

    def swap(self):
        first, second = self.rng.sample(sorted(self.files), 2)
        aside = self.rename(first)
        self.rename(second, first)
        self.rename(aside, second)

    def copy(self):
        old, new = self.any(), next(self.names)
        shutil.copy(old, new)
        self.files[new] = self.files[old]

    def insert_a_page(self):
        if word := next(self.unused, None):
            words = list(self.files[path := self.any()])
            words.insert(self.rng.randint(0, len(words)), word)
            self.write(path, words)

    def correct(self):
        self.read()
        archive, word = hwrc.Archive("box.hwrc"), self.rng.choice(self.files[self.any()])
        archive.correct(archive.search(word)[0].line, f"checked {word}")
        self.corrected.add(word)

    def read(self):
        assert self.command("read", "scans", "-o", "box.hwrc").exit_code == 0

    def convert(self):
        self.read()
        assert self.command("convert", "box.hwrc", "-o", "out/", "--overwrite").exit_code == 0
        for path, words in self.files.items():
            expected = [
                f"checked {word}" if word in self.corrected else f"we saw the {word} there"
                for word in words
            ]
            assert Path(f"out/{path.name}.txt").read_text().splitlines() == expected


@pytest.mark.parametrize("seed", range(6))
def test_random_sequences(hwrc_command, tmp_path, monkeypatch, seed):
    monkeypatch.chdir(tmp_path)
    collection = Collection(hwrc_command, seed)
    steps = "rename swap copy insert_a_page correct correct read convert".split()
    for step in ["correct", *collection.rng.choices(steps, k=18), "convert"]:
        getattr(collection, step)()
