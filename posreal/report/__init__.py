"""The report of a build: one HTML file that needs no network."""

from .page import report_html, with_results
from .routes import network_dot

__all__ = ["network_dot", "report_html", "with_results"]
