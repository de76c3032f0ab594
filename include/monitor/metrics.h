/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* An instance and its exporter in Prometheus's text format. */
#pragma once

#include <stdio.h>

#include "export/exporter.h"
#include "instance/instance.h"

/* From the totals that the catalog holds. */
void metrics_write(FILE *file, const struct instance *instance, const struct exporter *exporter);
void metrics_write_gauge(FILE *file, const char *name, const char *help, uint64_t value);
