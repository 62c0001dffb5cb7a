# The whole graph in miniature: short chains and few segments. The figures are not the paper's.
results_dir: results/quick
sampler: {iterations: 3000}
experiments:
  change_on_boundary: {segments: 4}
  change_in_segment: {segments: 4}
  aligo_segments: {segments: 2}
  aligo_segments_spline: {segments: 2}
