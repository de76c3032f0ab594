/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Writes the metrics of an instance and its exporter in Prometheus's text format. */
#pragma once

#include <stdio.h>

#include "export/exporter.h"
#include "instance/instance.h"

/*
 * Writes all the metrics. The packet counts are the totals in the instance's catalog, which the
 * caller has to refresh first.
 */
void metrics_write(FILE *file, const struct instance *instance, const struct exporter *exporter);
/*
 * Writes one metric without labels, with "psamp_" before its name. If the name ends in "_total",
 * its type is counter instead of gauge.
 */
void metrics_write_gauge(FILE *file, const char *name, const char *help, uint64_t value);
