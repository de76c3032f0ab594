// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/*
 * flood IFACE PACKETS [SECONDS]: sends 64-byte UDP frames as fast as one CPU can, until either
 * limit or a SIGTERM, and prints how many it sent.
 */
#include <arpa/inet.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#define BATCH 64
#define FRAME_BYTES 64

static volatile sig_atomic_t stopped;

static void stop(int signal)
{
	stopped = signal;
}

/* To a MAC address that nobody has, so the receiving stack drops it early and answers nothing. */
static void build(uint8_t frame[FRAME_BYTES], uint64_t number)
{
	static const uint8_t headers[] = {
		2,    0,  0,   0,  0,	0xfe, 2,   0, 0,  0,  0, 1, 0x08, 0, /* Ethernet */
		0x45, 0,  0,   50, 0,	0,    0,   0, 64, 17, 0, 0, /* IPv4 */
		198,  51, 100, 1,  198, 51,   100, 2, /* its addresses */
		4,    0,  0,   9,  0,	30,   0,   0, /* UDP */
	};

	memcpy(frame, headers, sizeof(headers));
	frame[18] = number >> 8;
	frame[19] = number;
	frame[35] = number >> 16;
	memcpy(frame + sizeof(headers), &number, sizeof(number));
}

int main(int argc, char **argv)
{
	static uint8_t frames[BATCH][FRAME_BYTES];
	struct sockaddr_ll address = { .sll_family = AF_PACKET };
	int fd = socket(AF_PACKET, SOCK_RAW, 0);
	struct mmsghdr messages[BATCH] = {};
	struct iovec parts[BATCH];
	uint64_t sent = 0, wanted;

	if (argc < 3) {
		fputs("usage: flood IFACE PACKETS [SECONDS]\n", stderr);
		return 2;
	}
	wanted = strtoull(argv[2], NULL, 10);
	address.sll_ifindex = (int)if_nametoindex(argv[1]);
	if (!address.sll_ifindex || bind(fd, (struct sockaddr *)&address, sizeof(address))) {
		perror(argv[1]);
		return 1;
	}
	signal(SIGTERM, stop);
	signal(SIGALRM, stop);
	alarm(argc > 3 ? strtoul(argv[3], NULL, 10) : 60);

	while (!stopped && sent < wanted) {
		int count = (int)MIN(BATCH, wanted - sent);

		for (int i = 0; i < count; i++) {
			build(frames[i], sent + i);
			parts[i] = (struct iovec){ frames[i], FRAME_BYTES };
			messages[i].msg_hdr =
				(struct msghdr){ .msg_iov = &parts[i], .msg_iovlen = 1 };
		}
		count = sendmmsg(fd, messages, count, 0);
		sent += MAX(count, 0);
	}
	printf("%llu\n", (unsigned long long)sent);
	return 0;
}
