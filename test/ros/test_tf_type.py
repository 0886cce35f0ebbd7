import os
import subprocess
import sys

from geometry_msgs.msg import TransformStamped
from messages import header

from prs_node.formats.bags.definitions import known_definition, typestore
from prs_node.formats.messages.objects.classes import definition_of
from prs_node.formats.messages.transforms import TRANSFORM_TYPES, TransformDecoder
from prs_node.ros.tf_type import transform_message_class


def test_it_is_the_real_type_on_the_wire(probe):
    kind, decoder = transform_message_class(), TransformDecoder()
    assert definition_of(kind).split()[:2] == known_definition(TRANSFORM_TYPES[0]).split()[:2]
    probe.node.create_subscription(kind, "tf", decoder.take, 10, raw=True)
    heard, publisher = probe.listen(kind, "tf"), probe.publisher(kind, "tf")
    publisher.publish(kind(transforms=[TransformStamped(header=header(3), child_frame_id="odom")]))
    found = probe.until(lambda: (own := decoder.drain()).links and own)
    assert (found.links, found.stamps.tolist()) == ([("map", "odom", 1)], [3 * 10**9])
    assert probe.until(lambda: heard)[0].transforms[0].child_frame_id == "odom"
    (info,) = probe.node.get_publishers_info_by_topic(publisher.topic_name)
    assert info.topic_type == TRANSFORM_TYPES[0]
    assert str(info.topic_type_hash) == typestore().hash_rihs01(TRANSFORM_TYPES[0])


def test_an_installed_package_comes_first(tmp_path):
    (tmp_path / "tf2_msgs").mkdir()
    (tmp_path / "tf2_msgs/__init__.py").touch()
    (tmp_path / "tf2_msgs/msg.py").write_text("TFMessage = 'the installed one'")
    code = "from prs_node.ros.tf_type import *; print(transform_message_class())"
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    said = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert said == "the installed one\n"
