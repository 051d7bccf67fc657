"""The HTML report, and the verdicts on the paper's claims."""
