from posreal.base.progress import LongStep
from posreal.cli.console import showing_progress


def test_a_log_drops_quick_messages_but_never_a_long_step(capsys):
    with showing_progress() as progress:
        progress("Counting...")
        progress(LongStep("Compiling"))
        progress("Counting on")
    assert capsys.readouterr().err == "Compiling\n"
