/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Reads the configuration again and applies it, either wholly or not at all. Two commands may have
 * a say: the one that last attached decides what is selected, and the exporter's own decides where
 * the reports go.
 */
#pragma once

#include "daemon/pod_naming.h"
#include "export/exporter.h"
#include "monitor/http.h"

/* The user sets the pointers, zeroes the two configurations, and frees them afterwards. */
struct reload {
	const struct invocation *invocation; /* of this process */
	struct instance *instance;
	struct exporter *exporter;
	struct http *http;
	struct pod_naming *naming;

	struct config own; /* the exporter's */
	struct config metering; /* the instance's */
};

/*
 * Changes the instance and the services, and prepares the exporter's outputs. The user then drains
 * the ring and calls exporter_commit(). If this fails, it logs why and leaves everything as it was.
 * The instance must be locked.
 */
int reload_apply(struct reload *reload);
