// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/*
 * loader OBJECT DIR IFACE...: the least that leaves empty_tc on both tcx hooks of each interface.
 */
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <net/if.h>
#include <unistd.h>

enum { TCX_INGRESS = 46, TCX_EGRESS = 47 };

int main(int argc, char **argv)
{
	struct bpf_object *object = argc > 2 ? bpf_object__open(argv[1]) : NULL;
	int program;

	if (!object || bpf_object__load(object))
		return 1;
	program = bpf_program__fd(bpf_object__find_program_by_name(object, "empty_tc"));
	for (int i = 3; i < argc; i++) {
		int ifindex = (int)if_nametoindex(argv[i]);

		for (int type = TCX_INGRESS; type <= TCX_EGRESS; type++) {
			int link = bpf_link_create(program, ifindex, type, NULL);
			char path[256];

			snprintf(path, sizeof(path), "%s/%d-%d", argv[2], ifindex, type);
			if (link < 0 || bpf_obj_pin(link, path))
				return 1;
			close(link);
		}
	}
	return 0;
}
