/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Encodes the samples and datagrams of sFlow version 5. An interface's index may be 2^24 or more on
 * Linux, and an agent has to keep to one form, so all samples have the expanded one.
 *
 * Each function writes at `to`, and returns the address behind what it has written.
 */
#pragma once

#include "netlink/link_stats.h"
#include "netlink/offloads.h"
#include "report/report_element.h"

/* These are for an IPv6 agent, and for a sample with every record apart from its header's bytes. */
#define SFLOW_DATAGRAM_HEADER_BYTES 40
#define SFLOW_SAMPLE_OVERHEAD 200

enum sflow_kind { SFLOW_FLOW = 3, SFLOW_COUNTERS, SFLOW_DISCARD };

struct sflow_agent {
	__u64 address[2];
	bool is_known, is_ipv6;
};

struct sflow_datagram {
	uint32_t sub_agent, number, uptime_ms, sample_count;
};

uint8_t *sflow_put_datagram_header(uint8_t *to, const struct sflow_agent *agent,
				   const struct sflow_datagram *datagram);

/* These two take at most `snaplen` bytes of the packet. sflow_number() has to complete them. */
uint8_t *sflow_put_flow(uint8_t *to, const struct report *report, size_t snaplen, uint32_t rate,
			uint32_t pool);
uint8_t *sflow_put_discard(uint8_t *to, const struct report *report, size_t snaplen);

uint8_t *sflow_put_counters(uint8_t *to, const struct link_stats *stats, struct link_mode mode);

/* Gives a sample of any kind its sequence number, and its count of drops if it has one. */
void sflow_number(uint8_t *sample, uint32_t number, uint32_t drops);

/* These read a sample's kind, its interface, and its length with its tag. */
enum sflow_kind sflow_kind_of(const uint8_t *sample);
uint32_t sflow_ifindex_of(const uint8_t *sample);
size_t sflow_length_of(const uint8_t *sample);
