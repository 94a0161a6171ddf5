"""Read the file, and put a complete page in the place of the output."""

from argparse import Namespace
from functools import partial

from extremal.commands import events, terminal
from extremal.commands.output import Output
from extremal.commands.preparation import Preparation
from extremal.commands.report.findings import Findings
from extremal.commands.report.page import render
from extremal.commands.sample import read
from extremal.concerns import collected_warnings
from extremal.many.runner import Job


def run(options: Namespace) -> None:
    page = Output.checked(options.output, "-o", options.inputs)
    event_file = events.checked_output(options, page)
    # The scans and the figures would repeat the flaws that the answers name.
    with collected_warnings():
        findings_of = partial(Findings.of, settings=options.settings)
        job = Job(findings_of, options.months, Preparation.of(options))
        findings = job.function(job.in_season(read(options)[""]))
        page.write(render(findings, dict(options.where)).encode())
    terminal.show([f"Wrote {page.name}"])
    if event_file:
        event_file.write_table(events.dated(findings.sample, findings.events))
        terminal.show([f"Wrote {event_file.name}"])
    on_levels = findings.on_levels if options.return_period else ()
    on_events = findings.on_events if event_file or options.event_level else ()
    for text in dict.fromkeys([*findings.warnings, *on_levels, *on_events]):
        terminal.warning(text)
