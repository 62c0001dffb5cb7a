# The real data of the studies, in a folder `data`. docs/studies.md says where they come from.
strain_files:
  - data/gwosc/H-H1_LOSC_4_V2-1126259446-32.hdf5
  - data/gwosc/L-L1_LOSC_4_V2-1126259446-32.hdf5
strain_start: 1126259456.4
glitch_files:
  - data/gwosc/L-L1_GWOSC_4KHZ_R1-1187008867-32.hdf5
  - data/gwosc/V-V1_GWOSC_4KHZ_R1-1187008867-32.hdf5
other_strain_files:
  - data/gwosc/H1-1126259494-128-4096Hz.hdf5
  - data/gwosc/H-H1_GWOSC_4KHZ_R1-1126259447-32.hdf5
template_file: data/gwosc/GW150914_4_template.hdf5
# Each has 8 s with a `glitch`, 8 s that are `quiet`, and their `sample_rate`.
glitch_stretches:
  - data/glitches/blip.npz
  - data/glitches/koi_fish.npz
  - data/glitches/scattering.npz
  - data/glitches/tomte.npz
corpus_dir: data/corpus
# sunspots.txt and ar4.txt, each with a _reference.csv of `frequency`, `p05`, `median` and `p95`.
reference_dir: data/series
catalogue: data/dimmelmeier2008/waveforms
catalogue_parameters: data/dimmelmeier2008/Dimmel08_params.csv
