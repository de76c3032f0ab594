# shellcheck shell=bash
# Completion for psamp. Commands and options come from its help, so they cannot go out of date.
#
# An interface's name can hold any character that means something to the shell. So no candidate
# goes through `compgen -W`, which would expand it, and readline quotes the one that it inserts.
_psamp() {
	local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
	local candidate candidates=()
	if [ "$COMP_CWORD" -eq 1 ]; then
		mapfile -t candidates < <("$1" --help | awk '/^  /{ print $1 }')
		candidates+=(--help --version)
	elif [[ $word == -* ]]; then
		mapfile -t candidates < <("$1" "${COMP_WORDS[1]}" --help 2>/dev/null |
			grep -oP '^  (-., |    )\K--\S+')
	else
		case $previous in
		-d | --direction) candidates=(in out both) ;;
		--hook) candidates=(tc xdp xdp-generic drop) ;;
		--format) candidates=(text json pcap) ;;
		--profile) candidates=(compat strict) ;;
		--section) candidates=(frame ip ip-payload mpls mpls-payload none) ;;
		--config | --as-table | --pin-dir | --tls-*) ;;
		*)
			if [[ ${COMP_WORDS[1]} == @(run|attach) ]]; then
				for candidate in /sys/class/net/*; do
					[ ! -d "$candidate" ] || candidates+=("${candidate##*/}")
				done
				compopt -o filenames 2>/dev/null
			fi
			;;
		esac
	fi
	COMPREPLY=()
	for candidate in "${candidates[@]}"; do
		[[ $candidate != "$word"* ]] || COMPREPLY+=("$candidate")
	done
}
complete -o default -F _psamp psamp
