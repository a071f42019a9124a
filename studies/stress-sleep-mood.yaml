# Made-up studies, to show a pooled matrix and a path model. None is real.
version: 1
title: Work stress, sleep and mood (made-up data)
analysis:
  merge_variables: {Job strain: Work stress}
  paths:
    - Poor sleep ~ Work stress + Social support
    - Low mood ~ Poor sleep + Work stress + Social support
studies:
  - id: Made-up Alder  # a correlation matrix, below its diagonal
    matrix:
      variables: [Work stress, Social support, Poor sleep, Low mood]
      n: 212
      r:
        - [-.27]
        - [.30, -.20]
        - [.38, -.31, .44]
  - id: Made-up Birch  # with its diagonal, and another name for stress
    matrix:
      variables: [Job strain, Social support, Poor sleep, Low mood]
      n: 148
      r:
        - [1]
        - [-.01, 1]
        - [.15, -.34, 1]
        - [.10, -.26, .43, 1]
  - id: Made-up Cedar  # its scale is of good sleep, and the signs are typed as printed
    reverse_variables: [Poor sleep]
    matrix:
      variables: [Work stress, Social support, Poor sleep, Low mood]
      n: 340
      r:
        - [-.19, -.36, .53]
        - [.38, -.40]
        - [-.37]
  - id: Made-up Damson  # it did not measure support
    matrix: {variables: [Work stress, Poor sleep, Low mood], n: 96, r: [[.37], [.53, .43]]}
  - id: Made-up Elm
    matrix:
      variables: [Job strain, Social support, Poor sleep, Low mood]
      n: 265
      r: [[-.20], [.42, -.12], [.38, -.38, .55]]
  - id: Made-up Fir  # one pair is not printed
    matrix:
      variables: [Work stress, Social support, Poor sleep, Low mood]
      n: 180
      r: [[-.36], [.56, NA], [.34, -.35, .40]]
  - id: Made-up Gorse  # means for good and poor sleepers
    effects:
      - variables: [Poor sleep, Work stress]
        groups: {n: [297, 123], mean: [47.8, 54.0], sd: [9.8, 10.5]}
      - variables: [Poor sleep, Social support]
        groups: {n: [297, 123], mean: [50.8, 47.5], sd: [9.7, 9.1]}
      - variables: [Poor sleep, Low mood]
        groups: {n: [297, 123], mean: [47.0, 56.1], sd: [9.3, 8.6]}
  - id: Made-up Hazel  # three levels of stress, and sleep and mood as yes or no
    effects:
      - variables: [Work stress, Poor sleep]
        table: {counts: [[99, 9], [77, 31], [45, 44]]}
      - variables: [Work stress, Low mood]
        table: {counts: [[99, 9], [81, 27], [57, 32]]}
      - variables: [Poor sleep, Low mood]
        table: {counts: [[189, 32], [48, 36]]}
  - id: Made-up Ivy  # means by sleep, and a correlation for the continuous pair
    effects:
      - variables: [Poor sleep, Work stress]
        groups: {n: [171, 89], mean: [47.6, 54.9], sd: [8.9, 9.7]}
      - variables: [Poor sleep, Low mood]
        groups: {n: [171, 89], mean: [47.2, 54.9], sd: [8.1, 9.3]}
      - variables: [Work stress, Low mood]
        correlation: {r: .37, n: 260}
  - id: Made-up Juniper  # a single table
    variables: [Work stress, Poor sleep]
    table: {counts: [[135, 40], [119, 41], [98, 77]]}
