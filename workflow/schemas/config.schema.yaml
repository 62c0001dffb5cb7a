$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
properties:
  seed:
    title: With a job's name it sets the job's random stream, so results depend on neither order nor cores
    type: integer
    minimum: 0
  results_dir:
    title: Where the results go
    type: [string, integer]
    pattern: "^[^{}]+$"
    description: a path without braces
  sample_rate:
    title: That of the simulations, in Hz
    $ref: "#/$defs/positive"
  catalogue:
    title: "The waveforms: `standin` (stand-in ones), `abdikamalov` (the paper's), or a path"
    type: string
    minLength: 1
  catalogue_time_unit:
    title: For a catalogue's files that leave it unclear
    enum: [s, ms, us, null]
  catalogue_sample_rate:
    title: In Hz, for a catalogue's table without a time column
    type: [number, "null"]
    exclusiveMinimum: 0
  catalogue_parameters:
    title: A table of each waveform's source parameters
    $ref: "#/$defs/path"
  sampler:
    title: A sampler, for every experiment that has no settings of its own
    $ref: "#/$defs/sampler"
  noises:
    title: Noises, by name. Names are letters, digits, `_` and `-`
    $ref: "#/$defs/named"
    additionalProperties: {$ref: "#/$defs/noise"}
  experiments:
    title: Experiments, by name
    $ref: "#/$defs/named"
    additionalProperties: {$ref: "#/$defs/experiment"}
  replicates:
    title: Repeat the experiments in `replicated` over this many seeds
    $ref: "#/$defs/replicates"
  replicated:
    title: The experiments to repeat
    type: array
    items: {type: string}
  unit_root_noise:
    title: The noise for `unit_roots.csv`
    type: [string, "null"]
  figures:
    title: Figures, by a name that is also their target
    $ref: "#/$defs/named"
    additionalProperties: {$ref: "#/$defs/figure"}
  samples:
    title: A sample sheet of your own data. If it is set, it is the default target
    $ref: "#/$defs/path"
  analysis:
    title: A sampler, for the sheet's rows
    $ref: "#/$defs/sampler"
  studies:
    title: Under `validation`, `comparison` and `astrophysics`, each study's number of trials
    type: object
    additionalProperties: false
    properties:
      validation: {$ref: "#/$defs/trials", propertyNames: {enum: [prior, calibration, components, pooling, surfaces, sky, functions, blocking, reference]}}
      comparison: {$ref: "#/$defs/trials", propertyNames: {enum: [accuracy, lines, strain, convergence, gaps, cross, transfer, epochs, spectrogram, mixtures, corpus, shapes]}}
      astrophysics:
        $ref: "#/$defs/trials"
        propertyNames: {enum: [event, network, shrinkage, arrival, source, changes, remainder, significance, transients, slides, localisation]}
  strain_files:
    title: "For the studies: GWOSC files of 32 s or more, one for each detector, from the same time"
    type: [array, string]
    items: {type: string}
  glitch_files:
    title: GWOSC's L1 and V1 files around GW170817
    type: array
    items: {type: string}
  glitch_stretches:
    title: NumPy files with 8 s of a `glitch`, 8 s that are `quiet`, and their `sample_rate`
    type: array
    items: {type: string}
  other_strain_files:
    title: More files, of any time and length, for the convergence study
    type: array
    items: {type: string}
  strain_start:
    title: The GPS start of the 8 s that the studies fit. By default it is 8 s into the file
    type: [number, "null"]
  template_file:
    title: GWOSC's template for GW150914, if `strain_files` hold that event
    $ref: "#/$defs/path"
  corpus_dir:
    title: A folder of real series, as text files with one value a line
    $ref: "#/$defs/path"
  reference_dir:
    title: A folder of series with reference posteriors from R's beyondWhittle
    $ref: "#/$defs/path"

$defs:
  positive: {type: number, exclusiveMinimum: 0}
  count: {type: integer, minimum: 1}
  replicates: {type: integer, minimum: 0, maximum: 100000}
  trials: {type: object, additionalProperties: {$ref: "#/$defs/replicates"}}
  path: {type: [string, "null"]}
  name:
    type: string
    pattern: "^[A-Za-z0-9][A-Za-z0-9_-]{0,79}$(?!\\n)"
    description: a name of letters, digits, _ and -
  named: {type: object, propertyNames: {$ref: "#/$defs/name"}}
  ar: {type: array, items: {type: number}, maxItems: 100}

  sampler:
    type: object
    additionalProperties: false
    properties:
      model:
        title: The noise model
        enum: [bernstein, spline]
      iterations:
        title: Of each chain, with the burn-in
        $ref: "#/$defs/count"
      burn_in:
        title: If it is null, a third of the iterations
        type: [integer, "null"]
        minimum: 0
      thin:
        title: One draw is kept in so many iterations
        $ref: "#/$defs/count"
      chains:
        title: How many. Each takes a core
        $ref: "#/$defs/count"
      k_max:
        title: The largest Bernstein degree
        $ref: "#/$defs/count"
      degree_prior:
        title: The prior on that degree, the paper's or a milder one
        enum: [k2, klogk]
      fmin:
        title: The lowest frequency, in Hz
        type: [number, "null"]
        minimum: 0
      fmax:
        title: The highest frequency, in Hz
        type: [number, "null"]
        exclusiveMinimum: 0
      taper:
        title: The seconds of roll-off at each end
        type: [number, "null"]
        minimum: 0
      transients:
        title: Whether to fit signals and glitches as wavelets
        type: [boolean, "null"]
      envelope:
        title: Whether to fit a level that changes with time
        type: [boolean, "null"]
      tones:
        title: Whether to fit steady sinusoids
        type: [boolean, "null"]
      strain:
        title: Whether the data are a detector's strain
        type: [boolean, "null"]
      gaps:
        title: What to do with missing samples
        enum: [fill, refuse]
      detrend:
        title: The trend to fit, by a degree up to 10 or by name
        enum: [auto, steps, constant, linear, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
      reference:
        title: The prior's centre, if it is not flat
        enum: [aligo, null]
      lines:
        title: Frequencies where lines are expected, in Hz
        type: array
        items: {$ref: "#/$defs/positive"}

  noise:
    type: [object, "null"]
    additionalProperties: false
    required: [kind, n]
    properties:
      kind:
        title: An autoregression, or a detector's noise
        enum: [ar, detector]
      n:
        title: The number of samples
        type: integer
        minimum: 32
        maximum: 16777216
      ar:
        title: An autoregression's coefficients
        $ref: "#/$defs/ar"
      student_t:
        title: Its innovations' degrees of freedom, if they are not normal
        type: [number, "null"]
        exclusiveMinimum: 2
      changes:
        title: "A list of `{at, ar}`: the sample from which other coefficients hold"
        type: array
        items:
          type: object
          additionalProperties: false
          required: [at, ar]
          properties: {at: {$ref: "#/$defs/count"}, ar: {$ref: "#/$defs/ar"}}
      fmin:
        title: A detector's noise has no power below this frequency, which is 10 Hz by default
        type: number
        minimum: 0
      padding:
        title: It is cut from a series so many times as long, which is 10 by default
        type: integer
        minimum: 1
        maximum: 100
      psd_file:
        title: Two columns, Hz and PSD, in place of the Advanced LIGO curve
        type: string
      asd_file:
        title: The same with the amplitude spectral density
        type: string

  experiment:
    type: [object, "null"]
    additionalProperties: false
    required: [noise]
    properties:
      noise:
        title: The name of the noise that it fits
        type: string
      segments:
        title: Into how many equal parts that is cut
        $ref: "#/$defs/count"
      replicates:
        title: Its own number of replicates
        $ref: "#/$defs/replicates"
      sampler:
        title: Its own sampler settings
        $ref: "#/$defs/sampler"
      signal:
        title: A signal to inject in the middle, and to reconstruct
        $ref: "#/$defs/signal"

  signal:
    type: [object, "null"]
    additionalProperties: false
    required: [snr, pcs]
    properties:
      waveform:
        title: Its name in the catalogue. Without one, the PCs get standard normal weights
        type: [string, "null"]
      snr:
        title: The signal-to-noise ratio to inject
        $ref: "#/$defs/positive"
      snr_formula:
        title: Its definition, the usual one or the paper's
        enum: [optimal, printed]
      pcs:
        title: How many principal components to fit
        $ref: "#/$defs/count"
      remainder:
        title: Whether to fit what they leave out
        type: boolean
      prior:
        title: The coefficients' prior
        enum: [flat, shrink]
      window:
        title: The arrival is sought within this many seconds either side
        type: number
        minimum: 0

  figure:
    type: [object, "null"]
    additionalProperties: false
    required: [name, plot, experiments]
    properties:
      name:
        title: The end of its files' names
        $ref: "#/$defs/name"
      target:
        title: The target that makes it
        enum: [all, spline_figures, remainder_figures]
      plot:
        title: Its kind
        enum: [series, psd, psd_comparison, reconstruction, coefficients, injection, map]
      experiments:
        title: The names of those that it shows
        type: array
        minItems: 1
        maxItems: 12
        items: {type: string}
      segment:
        title: Which segment, from 1
        $ref: "#/$defs/count"
      estimate:
        title: A waveform's point estimate
        enum: [median, mean]
      log_frequency:
        title: Whether frequency is on a logarithmic axis
        type: boolean
      log_panel:
        title: Whether a second panel has such an axis
        type: boolean
      caption:
        title: Its text in the report
        type: string
      checks:
        title: Quantities, each with the range that is accepted
        type: object
        propertyNames:
          enum:
            - log_error
            - psd_coverage
            - band_width
            - error_ratio
            - width_ratio
            - jump_offset
            - match
            - best_match
            - match_shortfall
            - model_shortfall
            - signal_coverage
            - coefficient_coverage
            - interval_growth
        additionalProperties: {type: array, items: {type: number}, minItems: 2, maxItems: 2}
