"""The address of `python -m adma_pipeline.report.refresh_docs`."""

import runpy

if __name__ == "__main__":
    runpy.run_module("adma_pipeline.paper.docs")["main"]()
