"""The text of a report's two parts."""

import html
import re

JARGON = re.compile(
    r"--\w|\N{GREEK SMALL LETTER CHI}|\N{GREEK SMALL LETTER SIGMA}|chi2"
    r"|\b(sigma|gamma|mesh|optimi[sz]er|converge\w*|evaluations?|residuals?|scores?|Bayesian"
    r"|posterior|priors?|phase|tomogram|re-inversions?|cells|ahead|RMS)\b"
)


def parts_of(folder):
    page = (folder / "report.html").read_text("utf-8").partition("<body>")[2]
    client, _, appendix = page.partition('<section id="appendix">')
    return [" ".join(html.unescape(re.sub(r"<[^>]*>", " ", part)).split()) for part in (client, appendix)]
