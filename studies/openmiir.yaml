# OpenMIIR (Stober 2017): Table 2, and the tempo and envelope analyses. You fetch the files yourself.
name: openmiir
dataset: {kind: openmiir, path: data/openmiir, conditions: [1]}
eeg: {rate_hz: 512, delay_s: 0}
# A trial is one segment, as long as the shortest stimulus: 3,518 samples.
excerpt_s: 6.871
segment_s: 6.871
window: {size_s: 6.871}
protocols: [listeners]
folds: 9
ensemble_sizes: []

models:
  raw: &raw {method: sce, features: raw}
  mean: &mean {method: sce, features: mean}
  end_to_end: &end_to_end {method: sce, features: end_to_end}
  svc: &svc {method: sce}
  network: &network {method: sce, classifier: network}

  group_raw: {<<: *raw, target: group}
  group_mean: {<<: *mean, target: group}
  group_end_to_end: {<<: *end_to_end, target: group}
  group_dummy: {<<: *svc, target: group, via_song: true}
  group_svc: {<<: *svc, target: group, filter_target: song}
  group_network: {<<: *network, target: group, filter_target: song}
  group_own_svc: {<<: *svc, target: group}
  group_own_network: {<<: *network, target: group}

  meter_raw: {<<: *raw, target: meter}
  meter_mean: {<<: *mean, target: meter}
  meter_end_to_end: {<<: *end_to_end, target: meter}
  meter_dummy: {<<: *svc, target: meter, via_song: true}
  meter_svc: {<<: *svc, target: meter, filter_target: song}
  meter_network: {<<: *network, target: meter, filter_target: song}
  meter_own_svc: {<<: *svc, target: meter}
  meter_own_network: {<<: *network, target: meter}

analyses:
  tempo: {filter: svc}
  envelope: {}

published:
  source: Stober 2017
  protocol: listeners
  accuracy:
    raw@42: 0.1852
    mean@42: 0.1241
    end_to_end@42: 0.1815
    svc@42: 0.2759
    network@42: 0.2722
    group_raw@42: 0.4037
    group_mean@42: 0.3870
    group_end_to_end@42: 0.3741
    group_dummy@42: 0.3889
    group_svc@42: 0.4889
    group_network@42: 0.4889
    group_own_svc@42: 0.3537
    group_own_network@42: 0.3463
    meter_raw@42: 0.6204
    meter_mean@42: 0.5852
    meter_end_to_end@42: 0.6056
    meter_dummy@42: 0.5963
    meter_svc@42: 0.6944
    meter_network@42: 0.6778
    meter_own_svc@42: 0.6019
    meter_own_network@42: 0.5888
