"""A program and commands written against AgePred 1.2.0. Never edit them."""

import agepred

herd = agepred.load("herd.agepred")

CALLS = {
    "risk": lambda: agepred.risk(
        herd, years={"fawns": 0.1, "losses": 0.2}, replicates=4, workers=1
    ),
}

COMMANDS = []
