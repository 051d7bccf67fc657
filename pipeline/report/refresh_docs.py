"""The entry point of `python -m adma_pipeline.report.refresh_docs`, whose code is in `paper/docs.py`."""

import runpy

if __name__ == "__main__":
    runpy.run_module("adma_pipeline.paper.docs")["main"]()
