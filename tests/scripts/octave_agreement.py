"""Compares our reading of generated MATLAB statements with GNU Octave's. It needs `octave`.

    python tests/scripts/octave_agreement.py [NUMBER_OF_CASES] [SEED]

A case may be refused. One that is read must give the branch table that Octave gives.
"""

import math
import random
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import gridnorm
from gridnorm.formats.io.text import read_text
from gridnorm.formats.matpower.case import USED
from gridnorm.formats.matpower.columns import INDEX
from gridnorm.formats.matpower.m_file import evaluate

HEAD = """mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 10 1 1.1 0.9; 2 1 0 0 0 0 1 1 0 10 1 1.1 0.9];
mpc.gen = [1 10 0 30 -30 1 100 1 50 0];
mpc.branch = [
 1 2 0.1 2 0 0 0 0 0 0 1;
 2 1 0.2 4 0 0 0 0 1 0 1;
 1 2 0.3 6 0 0 0 0 0 0 0;
];
a = 1; b = 0; c = 2; v = [1 2 3]; m = [true false true]; X = 4;
"""
DRIVER = """
warning off;
for n = 0:{last}
  try
    evalc(sprintf('mpc = t%d();', n));
    printf('%d %d %d', n, size(mpc.branch, 1), isreal(mpc.branch));
    printf(' %.17g', double(mpc.branch)); printf('\\n');
  catch
  end
end
"""
OPERATORS = "+ - * / ^ .* ./ .^ == ~= != < <= > >= | & || && : + - *".split()  # noqa: SIM905
ODDITIES = ["'", " '", ".'", "++", "\\2", "(1)", " 1", "i", ";a=2", "=1", "'*2", "...\n", " % '\n"]


class Writer:
    def __init__(self, seed):
        self.pick, self.random = (generator := random.Random(seed)).choice, generator.random

    def one_of(self, *makers):
        return self.pick(makers)()

    def expression(self, depth=2):
        if depth <= 0 or self.random() < 0.3:
            atoms = "0 1 2 3 .5 1. 2e0 a b c a b c true false pi v m v(2) v(end) [] NaN Inf"
            return self.pick(atoms.split()) + (self.pick(ODDITIES) if self.random() < 0.04 else "")
        inner, gap = lambda: self.expression(depth - 1), lambda: self.pick(["", " "])
        return self.one_of(
            *[lambda: f"{inner()}{gap()}{self.pick(OPERATORS)}{gap()}{inner()}"] * 5,
            lambda: f"{self.pick('-+~!')}{gap()}{inner()}",
            lambda: f"({inner()})",
            lambda: f"[{inner()}{self.pick([' ', ',', ';', ' -', ' - '])}{inner()}]",
            lambda: f"{self.pick(['abs', 'sqrt', 'numel', 'length', 'max'])}{gap()}({inner()})",
            lambda: f"{self.pick(['zeros', 'ones', 'size'])}({inner()}, {self.pick('123')})",
            lambda: f"mpc.branch({self.rows()}, {self.columns()})",
        )

    def rows(self):
        plain = ["1", "2", ":", ":", "end", "end+1", "1:2", "2:end", "[3 1]", "m", "~m", "v", "a"]
        return self.pick([*plain, "v>1", "v>0", "~mpc.branch(:,9)", "3:-2:1", self.expression(1)])

    def columns(self):
        return self.pick(["4", "4", "X", "X", "3", "6", "[3 4]", "3:5", "end", "end+1", ":", "c+2"])

    def statement(self, depth=2):
        value, row = self.expression, "1 2 0.5 7 zeros(1, 6) 1"
        simple = [
            *[lambda: f"mpc.branch({self.rows()}, {self.columns()}) = {value()}"] * 4,
            *[lambda: f"{self.pick('abcvmX')} = {value()}"] * 2,
            lambda: f"mpc.branch(:, X) = mpc.branch(:, X) {self.pick(OPERATORS)} {value(1)}",
            lambda: f"mpc.branch({self.rows()}, :) = {self.pick(['[]', f'[{row}]'])}",
            lambda: f"mpc.branch = [mpc.branch; {row}; mpc.branch({self.rows()}, :)]",
            lambda: f"mpc.branch = mpc.branch({self.rows()}, :)",
            lambda: f"{self.pick(['v(2)', 'm(1, 2)', 'v(1, 5)', 'a'])} {self.pick(['=', '+='])} 1",
            lambda: self.pick(["disp('a; b')", "disp 'c = 1'", "s = 'a''; b = 1; %'", "v'", "c"]),
            lambda: self.pick(["s = {a 'c = 3;' v'}", "[a, b] = size(v)", "clear s", "return"]),
        ]
        if depth <= 0 or self.random() < 0.7:
            return self.one_of(*simple)
        body, then = lambda: self.statement(depth - 1), self.pick([", ", "\n", "; ", " "])
        return self.one_of(
            *[lambda: f"if {value()}{then}{body()}; end"] * 2,
            lambda: f"if {value()}\n{body()};\nelseif {value()}\n{body()};\nelse {body()};\nend",
            lambda: f"for {self.pick('kac')} = 1:{self.pick('023')}{then}{body()}; end",
            lambda: f"try, {body()}; catch, {body()}; end",
            lambda: f"switch a, case 1, {body()}; otherwise, {body()}; end",
        )

    def statements(self):
        last = self.pick(["", "mpc.branch(1, 4) = a + b + c;\n", "mpc.branch(m, X) = 9;\n"])
        return "".join(f"{self.statement()};\n" for _ in range(self.pick([1, 1, 2, 3]))) + last


def octave_tables(folder, cases):
    """By case, the branch table as columns, or None if it is complex."""
    (folder / "driver.m").write_text(DRIVER.format(last=cases - 1))
    command = ["octave", "--no-gui", "--quiet", "--no-init-file", "driver.m"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    tables = {}
    for line in run.stdout.splitlines():
        number, height, is_real, *cells = line.split()
        values, step = list(map(float, cells)), int(height) or 1
        columns = [values[start : start + step] for start in range(0, len(values), step)]
        tables[int(number)] = columns if int(is_real) else None
    return tables


def verdict(path, theirs):
    try:
        gridnorm.read(path)
    except gridnorm.FileError:
        return "refused" if theirs != "error" else "refused by both"
    if theirs == "error":
        return "read, where Octave stops"
    matrix = evaluate(read_text(path), demand=False)[1].tables["branch"]
    if not matrix.size or not theirs:
        return "agrees" if not matrix.size and theirs == [] else "DISAGREES"
    for index in map(INDEX.get, USED["branch"]):
        ours = list(matrix.column(index))
        if len(ours) != len(theirs[index]) or not all(map(math.isclose, ours, theirs[index])):
            return "DISAGREES"
    return "agrees"


def main(cases=4000, seed=1):
    writer, tally = Writer(seed), Counter()
    texts = [writer.statements() for _ in range(cases)]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for number, text in enumerate(texts):
            (folder / f"t{number}.m").write_text(f"function mpc = t{number}\n{HEAD}{text}")
        tables = octave_tables(folder, cases)
        for number, text in enumerate(texts):
            tally[result := verdict(folder / f"t{number}.m", tables.get(number, "error"))] += 1
            if result == "DISAGREES":
                print(f"Octave loads this differently:\n{text}")
    print(*(f"{number:6} {result}" for result, number in tally.most_common()), sep="\n")
    return int(tally["DISAGREES"] > 0 or not tally["agrees"])


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
