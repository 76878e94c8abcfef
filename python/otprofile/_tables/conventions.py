"""The numbers that several stages of the detector share."""

# Fewer rows than this show no pattern. It is also the textbook's number of rows per predictor.
LEAST_ROWS = 10
# This many rows show a distribution well: any share of them is known within 5 points.
ENOUGH_ROWS = 400
# "Nearly all" of a column or a table, which leaves room for strays. A convention.
NEARLY_ALL = 0.9
# Outliers are expected to leave this share of a sample as it was. Measured: 0.85 does alike.
BULK = 0.8
# The outermost values of a column or a score: the usual 5 %.
TAIL = 0.05
# A tail has at least this many values. A convention.
LEAST_TAIL = 5
# This many standard deviations are no chance: the usual three-sigma rule.
SIGMAS = 3
# The usual five folds of cross-validation.
FOLDS = 5
# A join or a repeated export lists a row about this many times, at most. A convention.
MOST_COPIES = 3
# A long table is judged this many cells at a time. Chosen for speed.
BATCH_CELLS = 2**21
# A row's scores and labels take as much memory as this many cells. A rough guess.
_ROW_CELLS = 4

# float32 and C's "%g" both keep this many significant digits.
DIGITS = 6
# A difference below this share of a column's spread is rounding. A convention.
ROUNDING = 1e-4
# Far below any real difference, and far above the next. It breaks ties and keeps matrices regular.
TINY = 1e-9
# Arithmetic leaves errors up to about this share of a value: some hundred times float64's own.
NOISE = 1e-13
# Differences of cells up to this size stay within float64.
LARGEST = 1e300


def batch_rows(columns: int) -> int:
    return max(BATCH_CELLS // (columns + _ROW_CELLS), 1)
