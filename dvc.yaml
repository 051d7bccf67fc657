# `dvc repro` makes every figure, table and verdict of the paper in outputs/paper/. See docs/dvc.md.
# `python -m pipeline.stage` is `adma` with this workspace's code and configs, whichever are installed.
vars:
  - conf/chain.yaml

stages:
  simulate:
    # One grouper a stage, so that a change to its config reruns no other's. `uses` is what else a preset reads.
    foreach:
      aseg: {preset: groupers, grouper: aseg, uses: precoder/zf.yaml}
      random: {preset: groupers, grouper: random, uses: precoder/zf.yaml}
      sus: {preset: groupers, grouper: sus, uses: precoder/zf.yaml}
      greedy: {preset: groupers, grouper: greedy, uses: precoder/zf.yaml}
      sega: {preset: groupers, grouper: sega, uses: precoder/zf.yaml}
      refine: {preset: groupers, grouper: refine, uses: precoder/zf.yaml}
      group_counts-aseg: {preset: group_counts, grouper: aseg, uses: precoder}
      as_in_paper-sega: {preset: sega, grouper: sega, uses: precoder/zf.yaml}
      as_in_paper-greedy: {preset: literal_greedy, grouper: greedy, uses: precoder/zf.yaml}
      effort-refine: {preset: effort, grouper: refine, uses: precoder/zf.yaml}
      fairness-refine: {preset: fairness, grouper: refine, uses: precoder/zf.yaml}
      power-aseg: {preset: power, grouper: aseg, uses: precoder/zf.yaml}
      power-refine: {preset: power, grouper: refine, uses: precoder/zf.yaml}
      choices-aseg: {preset: choices, grouper: aseg, uses: experiment/choice}
      choices-random: {preset: choices, grouper: random, uses: experiment/choice}
      choices-greedy: {preset: choices, grouper: greedy, uses: experiment/choice}
    do:
      cmd: >-
        python -m pipeline.stage run experiment=paper_${item.preset} grouper=${item.grouper}
        run_root=outputs/paper/runs/${key} ${overrides}
      deps:
        - adma
        - conf/${item.uses}
        - conf/backend
        - conf/channel
        - conf/experiment/scale
        - conf/metric
        - conf/sweep
        - conf/time
        - pipeline/actions/running.py
        - pipeline/cli/run.py
        - pipeline/common
        - pipeline/config
        - pipeline/simulate
        - pipeline/stage.py
        - pipeline/store
      params:
        - conf/config.yaml:
        - conf/precoder/zf.yaml:
        - conf/channel/saleh_valenzuela.yaml:
        - conf/experiment/paper_${item.preset}.yaml:
        - conf/grouper/${item.grouper}.yaml:
      outs:
        - outputs/paper/runs/${key}

  aggregate:
    cmd: python -m pipeline.stage aggregate outputs/paper
    deps:
      - outputs/paper/runs
      - pipeline/actions
      - pipeline/analysis
      - pipeline/cli
      - pipeline/common
      - pipeline/paper
      - pipeline/report
      - pipeline/stage.py
    outs:
      - outputs/paper/tables
    metrics:
      - outputs/paper/metrics.json:
          cache: false

  plot:
    cmd: python -m pipeline.stage plot outputs/paper
    deps:
      - adma/theory
      - outputs/paper/runs
      - pipeline/actions
      - pipeline/analysis
      - pipeline/cli
      - pipeline/common
      - pipeline/figures
      - pipeline/paper
      - pipeline/stage.py
    outs:
      - outputs/paper/figures

  report:
    cmd: python -m pipeline.stage report outputs/paper --figures outputs/paper/figures
    deps:
      - adma/theory
      - outputs/paper/figures
      - outputs/paper/runs
      - pipeline/actions
      - pipeline/analysis
      - pipeline/cli
      - pipeline/common
      - pipeline/figures
      - pipeline/paper
      - pipeline/report
      - pipeline/stage.py
    outs:
      - outputs/paper/report.html

# List no image here: where its folder is not in DVC's cache, `dvc exp run --temp` then loses its experiment.
plots:
  - Sum-rate under ZF with 4 groups:
      x: n_users
      y:
        outputs/paper/tables/groupers.csv: [aseg, random, sus, greedy, sega, refine, bound]
      x_label: Users, K
      y_label: Sum-rate (bit/s/Hz)
