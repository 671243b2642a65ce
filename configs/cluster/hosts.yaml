# A Ray cluster on your own Linux machines, reached over SSH. See docs/guides/cluster.md.
#
# Fill in the addresses and the login, then run from the root of the checkout:
#     ray up -y configs/cluster/hosts.yaml
#
# Every machine needs rsync and the same Python (3.11 or later, with venv) as python3. The head
# needs tmux too.
cluster_name: qap

provider:
  type: local
  # Addresses on a private network, not names: a name may resolve to 127.0.1.1 on its own machine.
  head_ip: 192.0.2.10
  worker_ips: [192.0.2.11, 192.0.2.12]

auth:
  ssh_user: ubuntu
  # Ray copies this key to the head, which logs in to the workers. Make one for this use alone.
  ssh_private_key: ~/.ssh/qap_cluster

# `ray up` makes a token in ~/.ray/auth_token if there is none, and sends it to every machine.
auth_mode: token

# Not the whole checkout: Ray reads every file under a mount, and would overwrite outputs/.
file_mounts:
  ~/qap-runner/pyproject.toml: pyproject.toml
  ~/qap-runner/README.md: README.md
  ~/qap-runner/LICENSE: LICENSE
  ~/qap-runner/heuristics/qap_heuristics: heuristics/qap_heuristics
  ~/qap-runner/runner/qap_runner: runner/qap_runner
  ~/qap-runner/configs: configs
rsync_exclude: [__pycache__]
cluster_synced_files: [~/qap-runner/versions.txt]

# One environment for each machine, so that a home shared over NFS works too.
setup_commands:
  - python3 -m venv ~/.qap/$HOSTNAME
  - mkdir -p ~/.qap/$HOSTNAME/commands && ln -sf ../bin/qap ../bin/ray ~/.qap/$HOSTNAME/commands
  - >-
    line='export PATH=~/.qap/$HOSTNAME/commands:$PATH';
    grep -qsxF "$line" ~/.bashrc || printf '\n%s\n' "$line" >> ~/.bashrc

# Workers get the head's versions of Ray, Numba and the rest, however much later they join.
head_setup_commands:
  - cd ~/qap-runner && ~/.qap/$HOSTNAME/bin/pip install --quiet '.[ray]'
  - ~/.qap/$HOSTNAME/bin/pip list --format=freeze --exclude qap-runner > ~/qap-runner/versions.txt
worker_setup_commands:
  - cd ~/qap-runner && ~/.qap/$HOSTNAME/bin/pip install --quiet --constraint versions.txt '.[ray]'

head_start_ray_commands:
  - ray stop --force
  # The head's record of its workers outlives `ray down`. It would show them as running.
  - rm -f "${RAY_TMPDIR:-${TMPDIR:-/tmp}}"/ray/cluster-*.state
  # The old autoscaler, since the new one has failed to start such workers (ray-project/ray 59905).
  # The address is the one that SSH came in on: a machine with several would have to guess.
  - >-
    ulimit -n "$(ulimit -Hn)";
    RAY_enable_autoscaler_v2=0 ray start --head --port=6379
    --node-ip-address="$(echo $SSH_CONNECTION | cut -d' ' -f3)"
    --autoscaling-config=~/ray_bootstrap_config.yaml
    --include-dashboard=false --disable-usage-stats

worker_start_ray_commands:
  - ray stop --force
  - ulimit -n "$(ulimit -Hn)"; ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
