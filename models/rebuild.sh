#!/bin/sh
# Rebuild the shipped model:  models/rebuild.sh DATA
#
# DATA/knmi holds KNMI's hourly files (uurgeg_*.zip) and a stations.csv with their positions.
# DATA/inmet holds INMET's files for Rio Grande do Sul, as 2021.zip and 2022.zip.
# KNMI trains up to 2021 and validates on 2022. Neither network's 2023 is used.
set -eu
data=${1:?usage: models/rebuild.sh DATA}

tailcast train "$data"/knmi/uurgeg_*.zip --stations "$data/knmi/stations.csv" \
    --extra "$data/inmet/2021.zip" --extra "$data/inmet/2022.zip" \
    --validate-from 2022-01-01 --to 2022-12-31 --epochs 12 --epoch-cases 900000 \
    --credit "KNMI (CC BY 4.0); Instituto Nacional de Meteorologia (INMET), Brazil" \
    --output "$(dirname "$0")/portable"
