<?xml version="1.0" encoding="UTF-8"?>
<!-- The nodes' settings for Fast DDS. middleware.py applies them. -->
<profiles xmlns="http://www.eprosima.com">
  <!-- Receive by UDP alone. The shared-memory port of a killed node still looks alive, so its peers
       go on writing there, and never reach the node that replaces it. -->
  <participant profile_name="receive_by_udp" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList>
        <locator><udpv4/></locator>
      </defaultUnicastLocatorList>
    </rtps>
  </participant>
  <data_writer profile_name="outlive_late_joiners" is_default_profile="true">
    <!-- Fast DDS 3 holds an old message's buffer while it sends it to a late joiner, and a write that
         finds no spare buffer fails. The default is one spare. These are allocated only if needed. -->
    <topic>
      <resourceLimitsQos>
        <allocated_samples>0</allocated_samples>
        <extra_samples>5000</extra_samples>
      </resourceLimitsQos>
    </topic>
    <!-- A call can arrive before its new client is fully discovered, and the answer is dropped if that
         takes longer than this. Discovery repeats a lost packet after 1 s. -->
    <qos><reliability>
      <max_blocking_time><sec>1</sec><nanosec>500000000</nanosec></max_blocking_time>
    </reliability></qos>
  </data_writer>
</profiles>
