"""The study of demand response in three markets against its targets."""

from measure import esm_run, show

if __name__ == "__main__":
    runs = [esm_run("dr_markets", "--case", "base") for _ in range(3)]
    show("case base, median of 3", sorted(run.seconds for run in runs)[1], "s", at_most=20)
    year = esm_run("dr_markets", "--case", "base", "--set", "days=365")
    show("a full year", year.seconds, "s", at_most=90)
    show("its largest process", year.megabytes, "MB", at_most=3072)
    whole = esm_run("dr_markets")
    show(f"whole config, {len(whole.summary)} cases", whole.seconds, "s", at_most=75)
