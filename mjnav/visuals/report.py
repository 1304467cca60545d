"""The report: one self-contained page."""

import html

from mjnav.rollout.comparison import Comparison
from mjnav.rollout.folder import Result


def report_html(result: Result) -> str:
    rollout = result.mujoco if isinstance(result, Comparison) else result
    return f"<!doctype html><h1>{rollout.verdict}</h1><p>{html.escape(rollout.reason)}</p>"
