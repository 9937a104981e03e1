from pypath_geo.cli import reporting


def command(progress: reporting.ProgressOption = reporting.Style.bar) -> None:
    """Compile the engine now, so that the first run does not have to."""
    with reporting.progress(progress) as report:
        from pypath_geo.warm_up import warm_up

        warm_up(report)
    reporting.done("The engine is compiled.")
