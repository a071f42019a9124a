# A review for metapoly. These studies are made up: replace them with your own.
#
#   metapoly check FILE                        looks for mistakes
#   metapoly run FILE                          pools the studies
#   metapoly run FILE --report report.html     adds figures and a methods paragraph
#
# Indent with spaces. List categories from low to high, since the sign depends on it.
version: 1
title: Anxiety and poor sleep (made-up data)

analysis:                  # all optional
  model: random            # or fixed
  # by: setting            # subgroups
  # regress: [year]        # meta-regression

studies:
  # A table of counts, of any size.
  - id: Alder 2019
    source: Table 2, p. 391                     # optional, like the moderators
    moderators: {year: 2019, setting: clinic}
    table:
      rows: [not anxious, anxious]
      columns: [good sleep, fair sleep, poor sleep]
      counts:
        - [40, 25, 10]
        - [20, 28, 27]
      n: 150                                    # optional cross-check

  # The mean and SD of one variable in ordered groups of the other.
  - id: Birch 2021
    moderators: {year: 2021, setting: community}
    groups:
      labels: [low anxiety, medium anxiety, high anxiety]
      n: [44, 18, 6]
      mean: [8.8, 10.8, 10.6]
      sd: [4.2, 3.1, 5.8]                       # or se, variance or ci, if that is what is printed

  # Pearson's r between two continuous measures.
  - id: Cedar 2022
    moderators: {year: 2022, setting: community}
    reverse: true                               # this one scored good sleep high: flip the sign
    correlation: {r: -0.31, n: 120}

  # Percentages, with what they add up to 100 over, and the sizes.
  - id: Elm 2018
    moderators: {year: 2018, setting: clinic}
    table:
      rows: [not anxious, anxious]
      columns: [good sleep, poor sleep]
      percentages:
        - [72, 28]
        - [41, 59]
      base: row
      n: [210, 95]

  # How many had the event in each category.
  - id: Hazel 2020
    moderators: {year: 2020, setting: community}
    table:
      rows: [low anxiety, medium anxiety, high anxiety]
      events: [48, 51, 30]
      totals: [260, 170, 75]

  # An excluded study is listed with its reason, but not pooled.
  - id: Larch 2017
    exclude: children only
