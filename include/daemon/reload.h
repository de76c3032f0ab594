/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Reads the configuration again and applies it. Two command lines may be involved: that of the
 * command that last attached decides what is selected, and the exporter's own decides where the
 * reports go.
 */
#pragma once

#include "daemon/pod_naming.h"
#include "daemon/promiscuous.h"
#include "export/exporter.h"
#include "monitor/http.h"

/* The caller sets the pointers, zeroes the two configurations, and frees those afterwards. */
struct reload {
	const struct invocation *invocation; /* of this process */
	struct instance *instance;
	struct exporter *exporter;
	struct http *http;
	struct pod_naming *naming;
	struct promiscuous *promiscuous;

	struct config own; /* the exporter's configuration: where the reports go */
	struct config metering; /* the instance's configuration: what is selected and reported */
	/* The instance has other settings than before. That can be so even after a failure. */
	bool settings_changed;
};

/*
 * Reconfigures the instance, the HTTP server and the Kubernetes watch, and prepares the exporter's
 * outputs. The caller then drains the ring and calls exporter_commit(). The instance must be
 * locked.
 *
 * If this fails, it logs why and leaves everything as it was, unless the instance's change had
 * already been committed (see instance_apply()).
 */
int reload_apply(struct reload *reload);
