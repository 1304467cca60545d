"""The assumptions that a scenario's sensors affect. Each sensor tests its own."""

from mjnav.setup.prepare import Setup
from mjnav.theorem.finding import Finding, with_flags


def sensor_findings(setup: Setup) -> list[Finding]:
    """What every sensor reports, with the flags that carry out each remedy."""
    findings = []
    for sensor in setup.scenario.all_sensors:
        for name, stake, holds, evidence, remedy, settings in sensor.findings(setup.scenario):
            findings.append(Finding(name, stake, holds, evidence, with_flags(setup, remedy, dict(settings))))
    return findings
