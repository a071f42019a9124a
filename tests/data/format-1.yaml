# Every key of format version 1, with made-up numbers.
version: 1
title: Every key
analysis:
  model: random
  tau2: reml
  ci: cr2
  scale: z
  level: 0.9
  method: irls
  se: full
  approach: two-stage
  by: kind
  regress: [year]
  cumulative: year
  sensitivity: true
  small_study: true
  cluster_r: 0.5
studies:
  - id: counts
    source: Table 2
    moderators: {year: 2001, setting: clinic, note: "no: really"}
    cluster: first paper
    table:
      rows: [no, yes]
      columns: [good, fair, poor]
      counts: [[40, 25, 10], [22, 28, 25]]
      n: 150
  - id: fractions
    moderators: {year: 2002}
    cluster: first paper
    table: {counts: [[30.125, 12.5], [19.0, 21.375]]}
  - id: percentages
    moderators: {year: 2003}
    table: {percentages: [[70, 30], [52, 48]], base: row, n: [80, 60]}
  - id: proportions
    moderators: {year: 2004}
    table: {proportions: [[0.3, 0.2], [0.2, 0.3]], base: total, n: 240}
  - id: events
    moderators: {year: 2005}
    table: {events: [20, 35], totals: [100, 90], population: {rows: [0.8, 0.2]}}
  - id: odds ratio
    moderators: {year: 2006}
    table: {odds_ratio: 3.18, margins: [0.17, 0.5], n: 100, population: {columns: [0.7, 0.3]}}
  - id: phi
    moderators: {year: 2007}
    table: {phi: 0.2, margins: [0.4, 0.5], n: 130}
  - id: sd
    moderators: {year: 2008}
    groups: {labels: [low, middle, high], n: [44, 0, 16], mean: [8.8, null, 10.6], sd: [4.2, null, 5.8]}
  - id: se
    groups: {n: [40, 50], mean: [1, 1.5], se: [0.16, 0.14], population: [0.9, 0.1]}
  - id: variance
    groups: {n: [30, 35], mean: [10, 12], variance: [16, 18]}
  - id: ci
    groups: {n: [25, 25], mean: [5, 6], ci: [[4.3, 5.7], [5.3, 6.7]], ci_level: 0.9}
  - id: overall sd
    groups: {n: [60, 45], mean: [100, 107], overall_sd: 15}
  - id: standardized
    groups: {n: [70, 70], mean: [-0.25, 0.25], standardized: true}
  - id: t
    groups: {n: [10, 10], t: 1.68}
  - id: d
    groups: {n: [33, 41], d: 0.5}
  - id: point-biserial
    groups: {n: [52, 48], point_biserial: 0.22}
  - id: "1.10"
    reverse: true
    correlation: {r: -0.31, n: 120}
  - id: latent
    correlation: {r: 0.35, se: 0.09, kind: polychoric}
  - id: interval
    correlation: {r: 0.28, ci: [0.1, 0.44], ci_level: 0.9}
  - id: excluded
    exclude: wrong population
