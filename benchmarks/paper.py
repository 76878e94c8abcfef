"""Runs the paper's experiments with its own rules, our default and the peers."""

import argparse
from pathlib import Path

from experiments import causes, denoising, gaussians, mnist, pu


def main() -> None:
    experiments = {
        "denoising": lambda: denoising.figure(args.data, args.picture),
        "pu": lambda: pu.table(args.data, args.peers),
        "causes": lambda: causes.tables(args.data),
        "gaussians": gaussians.table,
        "digits": lambda: mnist.errors_by_digit(args.data, args.peers),
        "mnist": lambda: mnist.accuracies(args.data, args.peers),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of data sets")
    parser.add_argument("--only", nargs="+", choices=experiments, default=list(experiments))
    parser.add_argument("--picture", type=Path, default=Path("build/denoising.png"))
    parser.add_argument("--peers", action=argparse.BooleanOptionalAction, default=True)
    args = parser.parse_args()
    for name in args.only:
        experiments[name]()


if __name__ == "__main__":
    main()
