"""A MATPOWER case of two buses, with cheap plant at the first and the demand at the second."""


def case(line="40 0 0 0 0 1 -360 360", more="", **added):
    matrices = {
        "bus": ["1 3 0 0 0 0 1 1 0 230 1 1.1 0.9", "2 1 100 0 0 0 1 1 0 230 1 1.1 0.9"],
        "gen": ["1 0 0 0 0 1 100 1 300 0", "2 0 0 0 0 1 100 1 300 0"],
        "branch": [f"1 2 0 0.1 0 {line}"],
        "gencost": ["2 0 0 2 10 0", "2 0 0 2 50 0"],
    }
    text = "function mpc = two_buses\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
    for name, rows in matrices.items():
        text += f"mpc.{name} = [\n" + "".join(f" {row};\n" for row in rows + added.get(name, []))
        text += "];\n"
    return f"{text}{more}\n"
