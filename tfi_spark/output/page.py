"""`report.html`: one page with no scripts and no outside resources, made from the report alone."""

from importlib import resources

from tfi_spark.output import charts, wording
from tfi_spark.output.report import Report


def render_page(report: Report) -> str:
    import jinja2  # only jobs that write need it

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    template = environment.from_string(resources.files("tfi_spark.output").joinpath("page.html").read_text("utf-8"))
    return template.render(report=report, words=wording, plot=charts)
