from esmarkets import Results


def test_warnings_come_first_everywhere_and_change_no_exit_code(config, esm):
    path = config("log: log.txt\ncases: {base: {}, odd: {doubtful: true}}")
    done = esm("run", path, "--jobs", 1, "--strict")
    said = [line for line in done.stderr.splitlines() if line.startswith(("warning:", "note:"))]
    assert done.exit_code == 0
    assert said == [
        "warning: read <b>a warning (case odd)",
        "warning: shared warning (case odd)",
        "note: read a note (case odd)",
        "note: solved note (case odd)",
    ]
    results = Results("results/toy")
    assert [f"warning: {text}" for text in results.warnings] == said[:2]
    assert [f"note: {text}" for text in results.remarks] == said[2:]
    top = results.report.read_text("utf-8").partition("<details")[0]
    assert "Warning: read &lt;b&gt;a warning" in top
    said = "warning: read <b>a warning (case odd)\nnote: read a note (case odd)\n"
    assert esm("validate", path).stderr == said
