# A Ray cluster on AWS: a small head, and spot workers that come and go with the work.
# This file is checked against Ray's schema and has never been run. See docs/guides/cluster.md.
#
# Fill in ImageId, then run from the root of the checkout, with boto3 installed:
#     ray up -y configs/cluster/aws.yaml
cluster_name: qap
# A new account may run 5 spot vCPUs, which is one of the workers below. With a higher quota, raise
# both max_workers, or choose a larger InstanceType and give its cores under resources.
max_workers: 1
idle_timeout_minutes: 2

provider:
  type: aws
  region: us-east-1
  cache_stopped_nodes: false  # so that `ray down` leaves no disk to pay for

auth:
  ssh_user: ubuntu

auth_mode: token

head_node_type: head
available_node_types:
  head:
    # It holds the store, so it is no spot instance. It runs no starts, so all timed results come
    # from one kind of processor.
    resources: {CPU: 0}
    node_config:
      InstanceType: m7a.large
      ImageId: &image ami-FILL-IN  # Ubuntu 24.04 for amd64, in your region
      BlockDeviceMappings: &disk
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 50}
  spot:
    min_workers: 0
    max_workers: 1
    resources: {CPU: 4}
    node_config:
      InstanceType: c7a.xlarge
      ImageId: *image
      BlockDeviceMappings: *disk
      InstanceMarketOptions: {MarketType: spot}

initialization_commands:
  - cloud-init status --wait || true
  - sudo apt-get update && sudo apt-get -o DPkg::Lock::Timeout=300 install -y python3-venv tmux

# What is shipped, and how it is installed, is explained in hosts.yaml.
file_mounts:
  ~/qap-runner/pyproject.toml: pyproject.toml
  ~/qap-runner/README.md: README.md
  ~/qap-runner/LICENSE: LICENSE
  ~/qap-runner/heuristics/qap_heuristics: heuristics/qap_heuristics
  ~/qap-runner/runner/qap_runner: runner/qap_runner
  ~/qap-runner/configs: configs
rsync_exclude: [__pycache__]
cluster_synced_files: [~/qap-runner/versions.txt]

setup_commands:
  - python3 -m venv ~/.qap/$HOSTNAME
  - mkdir -p ~/.qap/$HOSTNAME/commands && ln -sf ../bin/qap ../bin/ray ~/.qap/$HOSTNAME/commands
  - >-
    line='export PATH=~/.qap/$HOSTNAME/commands:$PATH';
    grep -qsxF "$line" ~/.bashrc || printf '\n%s\n' "$line" >> ~/.bashrc

head_setup_commands:
  - ~/.qap/$HOSTNAME/bin/pip install --quiet boto3
  - cd ~/qap-runner && ~/.qap/$HOSTNAME/bin/pip install --quiet '.[ray]'
  - ~/.qap/$HOSTNAME/bin/pip list --format=freeze --exclude qap-runner > ~/qap-runner/versions.txt
worker_setup_commands:
  - cd ~/qap-runner && ~/.qap/$HOSTNAME/bin/pip install --quiet --constraint versions.txt '.[ray]'

head_start_ray_commands:
  - ray stop --force
  - >-
    ulimit -n "$(ulimit -Hn)";
    ray start --head --port=6379 --autoscaling-config=~/ray_bootstrap_config.yaml
    --include-dashboard=false --disable-usage-stats

worker_start_ray_commands:
  - ray stop --force
  - ulimit -n "$(ulimit -Hn)"; ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
