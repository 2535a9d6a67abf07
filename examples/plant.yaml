# A plant file says which machines you have, which tags belong to each, and what to watch for.
# Copy this one, put in your own tags and limits, and run:
#
#   wearcast serve --config plant.yaml --data ./data --port 8000
#
# Only `signals`, each signal's tag, and each asset's `id` and `class` are required.

timezone: UTC                       # for times sent without an offset; a name such as Asia/Seoul

# A class holds the settings that like machines share.
classes:
  ro-train:
    step: 1h                        # readings are condensed to one observation a step: 10m, 1h, 1d
    signals:
      dp:                           # your own name for the signal
        tag: "{asset}.DP"           # {asset} stands for the id, so RO-1 reads RO-1.DP; keep the quotes
        unit: bar
        ewma: {}                    # alarms when the signal leaves its baseline, which is learned;
                                    # or give the chart: {lambda: 0.2, k: 3, mean: 1.5, sigma: 0.02}
        degradation:                # forecasts the remaining life: GET /v1/assets/RO-1/rul
          limit: 3.0                # the value at which the life is over
          direction: up             # or down, for a signal that falls
          model: auto               # or one of linear, exponential, logarithmic, power

  compressor:
    step: 1h
    running:                        # optional: a stopped machine neither ages nor alarms
      tag: "{asset}.SPEED"
      above: 9000                   # it runs while the tag reads more than this
      settle: 10m                   # readings this soon after a start are left out
    signals:
      vibration:
        tags: ["{asset}.VX", "{asset}.VY"]    # the larger probe counts
        unit: um                    # peak to peak; or mils
        zones:                      # forecasts the next trip: GET /v1/assets/K-101/next-failure
          standard: iso7919-3       # or give your own limits: [A/B, B/C, C/D]
          rpm: 10000                # the maximum continuous speed
          delay: 3s                 # a rise must last this long to count

assets:
  - {id: RO-1, class: ro-train}
  - {id: K-101, class: compressor, name: Feed gas compressor}

  # An asset may override any of its class's settings, and keeps the rest.
  - id: RO-2
    class: ro-train
    signals:
      dp:
        tag: PDT-2041.PV
        degradation: {limit: 2.5}
