"""Checking, silencing, calibrating and imitating a bench of Plutos."""

from pathlib import Path
from typing import Annotated

import typer

from configs.errors import BadInput
from testbed.commands.options import Config, Json, Overrides, Transmit, user_path

# Neither a stored calibration nor a message that does not fit may keep the radios from being measured.
UNCALIBRATED = {"radio.calibration": None, "message.bytes": None}


def doctor(config: Config = "truncated", overrides: Overrides = None, as_json: Json = False) -> None:
    """Check the radios and settings, without transmitting."""
    from configs.loader import load

    settings = load(config, overrides or ())

    from configs.building import scenario_of
    from nodes.radios.base import Finding, Survey
    from testbed import terminal
    from testbed.calibration.record import stored_calibration
    from testbed.calibration.scaling import map_model
    from testbed.calibration.units import resolve
    from testbed.hardware.doctor import check_library, check_link, survey
    from testbed.hardware.setup import with_calibration
    from testbed.network.hub import joined

    # A calibration that cannot be used is a finding, and must not keep the radios from being checked.
    settings = resolve(settings.replace(UNCALIBRATED)).replace({"radio.calibration": settings.radio.calibration})
    scenario = scenario_of(settings)
    with joined(settings.network) as hub:
        if scenario.radiates:
            found = survey(scenario, hub)
            found.findings += check_link(scenario.radios[scenario.leader]) if settings.radio.realtime else ()
        else:
            found = (
                check_library(scenario) if scenario.bench else Survey([Finding(True, "The loopback needs no radio.")])
            )
    if found.serials and not found.faults:
        try:
            if calibration := stored_calibration(settings, found.serials):
                map_model(calibration, with_calibration(settings, calibration, found)[0]).checked()
                found.findings.append(Finding(True, "The point fits the radios' range."))
        except BadInput as error:
            found.findings.append(Finding(False, str(error)))
    findings = [Finding(True, "The settings are in range."), *found.findings, *found.left_on]
    terminal.show_findings(findings, as_json)
    raise typer.Exit(not all(finding.ok for finding in findings))


def silence(
    config: Annotated[str, typer.Argument(metavar="CONFIG", help="The settings that name the radios.")],
    overrides: Overrides = None,
    as_json: Json = False,
) -> None:
    """Turn off each radio's transmitter. Use it after a run was killed."""
    from configs.building import scenario_of
    from configs.loader import load

    scenario = scenario_of(settings := load(config, overrides or ()))
    if not any(radio.uri for radio in scenario.devices.values()):
        raise BadInput(f"{config} names no radio. Give the settings of the run, with radio.alice.uri and the rest.")

    from testbed import terminal
    from testbed.hardware.doctor import silence_all

    findings = silence_all(scenario, settings.network)
    terminal.show_findings(findings, as_json)
    raise typer.Exit(not all(finding.ok for finding in findings))


def calibrate(
    config: Annotated[str, typer.Argument(metavar="CONFIG", help="A TOML file, or a preset's name.")],
    out: Annotated[
        Path, typer.Option(parser=user_path, metavar="FILE", help="The file to write, for radio.calibration.")
    ],
    overrides: Overrides = None,
    transmit: Transmit = False,
    as_json: Json = False,
) -> None:
    """Measure the radios' gains, noise and cancellation."""
    from configs.building import scenario_of
    from configs.keying import Secrets
    from configs.loader import load
    from nodes.radios.base import Finding
    from testbed import terminal
    from testbed.calibration import procedure
    from testbed.calibration.scaling import map_model
    from testbed.calibration.units import resolve
    from testbed.hardware import setup
    from testbed.network.hub import joined
    from testbed.supervision import radio_safety
    from testbed.supervision.processes import scratch_logs

    settings = load(config, overrides or ())
    if not scenario_of(settings).sounding:
        raise BadInput('This loopback needs no calibration. Give settings with radio.kind = "pluto", or a [room].')
    settings = resolve(settings.replace(UNCALIBRATED))
    radio_safety.require_consent(settings, transmit)
    if out.exists() or not out.parent.is_dir():
        raise BadInput(f"{out} exists, or its folder does not. Choose another --out.")
    with (
        scratch_logs() as logs,
        joined(settings.network) as hub,
        setup.connected(settings, Secrets.of_seed(settings.run.seed), logs, hub, transmit) as (wired, found, _),
    ):
        radios = setup.radios_for(settings, found, logs, hub)
        calibration = procedure.calibrate(radios, wired, found.serials)
    calibration.save(out)
    findings = [
        Finding(True, f"Warning. {step}") if step.advisory and not step.passed else Finding(step.passed, str(step))
        for step in calibration.steps
    ]
    findings += [Finding(True, text) for text in calibration.facts(settings, radios.has_fir_loss)]
    if not calibration.faults:
        misfits = map_model(calibration, setup.with_calibration(settings, calibration, found)[0]).misfits
        findings += [Finding(False, text) for text in misfits] or [Finding(True, "The point fits the radios' range.")]
    terminal.show_findings([*findings, Finding(True, f"Stored in {out}.")], as_json)
    raise typer.Exit(not all(finding.ok for finding in findings))


def virtual_bench(
    config: Config = "virtual-bench",
    write_config: Annotated[
        Path | None,
        typer.Option(parser=user_path, metavar="FILE", help="Write the settings for a run on this bench to FILE."),
    ] = None,
    overrides: Overrides = None,
    paced: Annotated[bool, typer.Option("--paced", help="Run in real time, not waiting for slow clients.")] = False,
) -> None:
    """Serve a virtual Pluto for each node on 127.0.0.1 until stopped."""
    from configs.loader import load
    from testbed.bench.launch import serve
    from testbed.session.user_files import UserFiles

    settings = UserFiles().with_room_trace(load(config, overrides or ()))
    serve(settings.replace({"bench.paced": True}) if paced else settings, write_config)


COMMANDS = (doctor, silence, calibrate, virtual_bench)
