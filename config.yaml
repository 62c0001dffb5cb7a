# The experiments of Edwards, Meyer and Christensen (2015). docs/workflow.md shows how to add one.
# Override with --config KEY=VALUE, or overlay a file of your own with --configfile.

seed: 1 # every job's random stream comes from this and the job's name
results_dir: results
sample_rate: 16384 # Hz

catalogue: standin # stand-in waveforms; or abdikamalov (the paper's), or a path
catalogue_time_unit: null # s, ms or us, for files that leave it unclear
catalogue_sample_rate: null # Hz, for a table without a time column
catalogue_parameters: null # a table of each waveform's source parameters

sampler: # for every experiment, unless it has settings of its own
  model: bernstein # or spline
  iterations: 150000 # including the burn-in
  burn_in: null # a third of the iterations: 50,000
  thin: 10 # keep every tenth draw
  chains: 1 # each takes a core
  k_max: 50 # the largest Bernstein degree
  degree_prior: k2 # p(k) ∝ exp(−0.01 k²); or klogk
  fmin: 0 # Hz: the whole band
  taper: 0 # seconds: none
  transients: false # the paper's model has no wavelets
  detrend: constant # and no trend

# A noise is one realisation of n samples, shared by the experiments that name it.
noises:
  heavy_tailed: {kind: ar, n: 4096, ar: [-0.9], student_t: 3}
  red: {kind: ar, n: 4096, ar: [0.9]}
  red_again: {kind: ar, n: 4096, ar: [0.9]}
  two_halves: {kind: ar, n: 8192, ar: [0.5], changes: [{at: 4096, ar: [-0.75]}]}
  change_on_boundary: {kind: ar, n: 4096, ar: [0.5], changes: [{at: 2048, ar: [-0.75]}]}
  change_in_segment: {kind: ar, n: 4096, ar: [0.5], changes: [{at: 1984, ar: [-0.75]}]}
  aligo: {kind: detector, n: 4096, fmin: 10, padding: 10} # or add psd_file or asd_file
  red_128: {kind: ar, n: 128, ar: [0.9]}
  red_512: {kind: ar, n: 512, ar: [0.9]}
  red_2048: {kind: ar, n: 2048, ar: [0.9]}
  red_8192: {kind: ar, n: 8192, ar: [0.9]}

# An experiment fits a noise, perhaps in segments, perhaps with a signal injected in its middle.
experiments:
  student_t: {noise: heavy_tailed}
  noise_only: {noise: red}
  with_signal: {noise: red, signal: {waveform: A1O12.25, snr: 50, pcs: 25}}
  coefficients: {noise: red_again, signal: {snr: 50, pcs: 10}} # no waveform: random weights on the PCs
  two_segments: {noise: two_halves, segments: 2, signal: {waveform: A1O8.25, snr: 50, pcs: 25}}
  change_on_boundary: {noise: change_on_boundary, segments: 32}
  change_in_segment: {noise: change_in_segment, segments: 32}
  aligo: {noise: aligo, signal: {waveform: A1O10.25, snr: 50, pcs: 25}, sampler: {k_max: 400}}
  aligo_segments: {noise: aligo, segments: 8, sampler: {k_max: 400}}
  n128: {noise: red_128}
  n512: {noise: red_512}
  n2048: {noise: red_2048}
  n8192: {noise: red_8192}
  aligo_spline:
    noise: aligo
    signal: {waveform: A1O10.25, snr: 50, pcs: 25}
    sampler: {model: spline}
  aligo_segments_spline: {noise: aligo, segments: 8, sampler: {model: spline}}
  with_remainder: {noise: red, signal: {waveform: A1O12.25, snr: 50, pcs: 25, remainder: true}}
  two_segments_remainder:
    noise: two_halves
    segments: 2
    signal: {waveform: A1O8.25, snr: 50, pcs: 25, remainder: true}
  aligo_remainder:
    noise: aligo
    signal: {waveform: A1O10.25, snr: 50, pcs: 25, remainder: true}
    sampler: {k_max: 400}

replicates: 0 # repeat the experiments in `replicated` over this many seeds
replicated: [coefficients]

unit_root_noise: aligo # the noise for the table of ADF, Phillips-Perron and KPSS tests

# A figure is a kind of plot of some experiments. Its checks are quantities, each with the range
# that the paper's claim allows; they go to checks.csv. Its key is also a target.
figures:
  fig01:
    name: student_t_series
    plot: series
    experiments: [student_t]
    caption: AR(1) noise with ρ = −0.9. Its Student-t innovations give it glitch-like bursts.
  fig02:
    name: student_t_psd
    plot: psd
    experiments: [student_t]
    caption: The PSD of the series in figure 1. Heavy tails change its level, but not its shape.
    checks: &good_psd {log_error: [0, 0.15], psd_coverage: [0.6, 1]}
  fig03:
    name: reconstruction
    plot: reconstruction
    experiments: [with_signal]
    caption: A waveform that the PCs have not seen, recovered from AR(1) noise with ρ = 0.9.
    checks: &good_signal {match: [0.9, 1], match_shortfall: [0, 0.02], signal_coverage: [0.6, 1]}
  fig04:
    name: psd_with_and_without_signal
    plot: psd_comparison
    experiments: [noise_only, with_signal]
    caption: The same noise, fitted alone and under the signal of figure 3.
    checks: *good_psd
  fig05:
    name: pc_coefficients
    plot: coefficients
    experiments: [coefficients]
    caption: Known weights on ten PCs, and their 95% intervals, before the scaling to the SNR.
    checks: {coefficient_coverage: [0.8, 1], interval_growth: [1, .inf]}
  fig06:
    name: signal_in_changing_noise
    plot: injection
    experiments: [two_segments]
    caption: A signal across the point where the noise changes from ρ = 0.5 to ρ = −0.75.
  fig07:
    name: first_segment_psd
    plot: psd
    experiments: [two_segments]
    segment: 1
    caption: The PSD of the first half of the noise in figure 6.
    checks: *good_psd
  fig08:
    name: second_segment_psd
    plot: psd
    experiments: [two_segments]
    segment: 2
    caption: The PSD of the second half, from the same chain.
    checks: *good_psd
  fig09:
    name: reconstruction_in_changing_noise
    plot: reconstruction
    experiments: [two_segments]
    caption: The signal of figure 6, which both segments share.
    checks: *good_signal
  fig10:
    name: change_on_boundary
    plot: map
    experiments: [change_on_boundary]
    caption: Median PSDs of 32 segments. The noise changes exactly between the 16th and the 17th.
    checks: &change_found {jump_offset: [0, 0.5], psd_coverage: [0.6, 1]}
  fig11:
    name: change_within_segment
    plot: map
    experiments: [change_in_segment]
    caption: As figure 10, but the noise changes in the middle of the 16th segment.
    checks: *change_found
  fig12:
    name: aligo_psd
    plot: psd
    experiments: [aligo]
    log_panel: true
    caption: Simulated Advanced LIGO noise. The paper's prior cannot follow the low-frequency wall.
    checks: {log_error: [0, 0.2], psd_coverage: [0.6, 1]}
  fig13:
    name: aligo_reconstruction
    plot: reconstruction
    experiments: [aligo]
    estimate: mean
    caption: A waveform recovered from the noise of figure 12.
    checks:
      match: [0.9, 1]
      best_match: [0.9, 1]
      model_shortfall: [-1, 0.02]
      signal_coverage: [0.6, 1]
  fig14:
    name: aligo_map
    plot: map
    experiments: [aligo_segments]
    caption: >-
      The noise of figure 12 in eight segments. It is stationary by construction, so differences
      between them come from chance and from leakage.
    checks: {psd_coverage: [0.6, 1]}
  fig15:
    name: consistency
    plot: psd
    experiments: [n128, n512, n2048, n8192]
    caption: The posterior closes in on the true AR(1) spectrum as the series grows.
    checks: {error_ratio: [0, 1], width_ratio: [0, 1], psd_coverage: [0.6, 1]}
  spline12:
    target: spline_figures
    name: aligo_psd
    plot: psd
    experiments: [aligo, aligo_spline]
    log_frequency: true
    caption: >-
      Figure 12, beside the same with the spline model. The wall spans only a few bins, and the PCs
      can absorb part of their power.
  spline13:
    target: spline_figures
    name: aligo_reconstruction
    plot: reconstruction
    experiments: [aligo, aligo_spline]
    estimate: mean
    caption: Figure 13, beside the same with the spline model.
  spline14:
    target: spline_figures
    name: aligo_map
    plot: map
    experiments: [aligo_segments, aligo_segments_spline]
    caption: Figure 14, beside the same with the spline model.
  remainder03:
    target: remainder_figures
    name: reconstruction
    plot: reconstruction
    experiments: [with_signal, with_remainder]
    caption: Figure 3, beside the same with a term for what the PCs leave out.
  remainder09:
    target: remainder_figures
    name: reconstruction_in_changing_noise
    plot: reconstruction
    experiments: [two_segments, two_segments_remainder]
    caption: Figure 9, beside the same with a term for what the PCs leave out.
  remainder13:
    target: remainder_figures
    name: aligo_reconstruction
    plot: reconstruction
    experiments: [aligo, aligo_remainder]
    estimate: mean
    caption: Figure 13, beside the same with a term for what the PCs leave out.

samples: null # a sample sheet of your own data; if set, it is the default target
analysis: {} # sampler settings for the sheet's rows, beyond the command line's defaults

# Studies measure the method itself: how many trials each runs, by the target that it belongs to.
studies:
  validation: {prior: 24, calibration: 300, components: 200, pooling: 300, surfaces: 300, sky: 200, functions: 200, blocking: 8, reference: 2}
  comparison:
    {spectrogram: 20, accuracy: 100, lines: 100, strain: 2, convergence: 3, gaps: 50, cross: 100, transfer: 20, epochs: 20, corpus: 1,
     mixtures: 180, shapes: 100}
  astrophysics:
    {event: 2, network: 30, shrinkage: 60, arrival: 100, source: 200, changes: 100, remainder: 60, significance: 60, transients: 100,
     slides: 20, localisation: 30}
# Real data for the studies that need it. Without it they are left out.
strain_files: [] # GWOSC files of 32 s or more, one for each detector, from the same time
strain_start: null # GPS start of the 8 s to fit; by default 8 s into the file
glitch_files: [] # GWOSC's L1 and V1 files around GW170817, whose glitch is not coherent
glitch_stretches: [] # NumPy files with 8 s of a `glitch`, 8 s that are `quiet`, and their `sample_rate`
other_strain_files: [] # more files, of any time and length, for the convergence study
template_file: null # GWOSC's template for GW150914, if strain_files hold that event
corpus_dir: null # real series of many kinds, as .txt or .txt.gz files with one value a line
reference_dir: null # series with reference posteriors from R's beyondWhittle
