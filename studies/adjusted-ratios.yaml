# Made-up studies, to show the ways in which papers print ratios by category. None is real.
version: 1
title: Night work and diabetes (made-up data)
analysis:
  risk: 0.06  # for the studies whose counts do not show it, and for the equivalents
studies:
  - id: Made-up Alder  # a cohort, with cases and people in each category
    moderators: {year: 2014}
    ratios:
      measure: or
      labels: [never, under 5 years, 5 to 10 years, over 10 years]
      estimate: [1, 1.30, 1.62, 2.41]
      ci: [null, [0.88, 1.93], [1.11, 2.37], [1.68, 3.45]]
      cases: [50, 66, 85, 129]
      n: [1000, 1000, 1000, 1000]
      adjusted_for: [age, smoking]
  - id: Made-up Birch  # a cohort, with person-time
    moderators: {year: 2016}
    ratios:
      measure: hr
      estimate: [1, 1.21, 1.58]
      ci: [null, [1.02, 1.44], [1.30, 1.92]]
      cases: [412, 198, 139]
      person_time: [81200, 30500, 15100]
      adjusted_for: [age, sex, smoking, BMI]
  - id: Made-up Cedar  # cases and controls, with the middle category as the reference
    moderators: {year: 2017}
    ratios:
      measure: or
      estimate: [0.71, 1, 1.49]
      ci: [[0.50, 1.01], null, [1.06, 2.09]]
      cases: [74, 112, 151]
      controls: [230, 228, 192]
      adjusted_for: [age, sex]
  - id: Made-up Dogwood  # quintiles, with only the totals
    moderators: {year: 2019}
    ratios:
      measure: rr
      estimate: [1, 1.12, 1.35, 1.41, 1.86]
      ci: [null, [0.84, 1.49], [1.03, 1.77], [1.08, 1.84], [1.45, 2.39]]
      quantiles: 5
      total_cases: 580
      total_n: 11200
      adjusted_for: [age, sex, income]
  - id: Made-up Elm  # only the top quartile against the bottom one
    moderators: {year: 2021}
    ratios:
      measure: hr
      estimate: [1, 1.74]
      ci: [null, [1.21, 2.50]]
      quantiles: 4
      adjusted_for: [age, BMI]
