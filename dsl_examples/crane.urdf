<?xml version="1.0"?>
<!-- A mast that slews, a boom that is hinged to it, and a hook that swings from the boom. -->
<robot name="crane">
  <link name="ground"/>
  <link name="mast">
    <inertial><mass value="20"/><inertia ixx="7" iyy="7" izz="2" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <link name="boom">
    <inertial><origin xyz="1 0 0"/><mass value="5"/><inertia ixx="0.1" iyy="1.7" izz="1.7" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <link name="cable"/>
  <link name="hook">
    <inertial><mass value="3"/><inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="slew" type="continuous"><parent link="ground"/><child link="mast"/><axis xyz="0 0 1"/></joint>
  <joint name="luff" type="continuous">
    <parent link="mast"/><child link="boom"/><origin xyz="0 0 3"/><axis xyz="0 1 0"/>
  </joint>
  <joint name="swing" type="continuous">
    <parent link="boom"/><child link="cable"/><origin xyz="2 0 0"/><axis xyz="1 0 0"/>
  </joint>
  <joint name="knot" type="fixed"><parent link="cable"/><child link="hook"/><origin xyz="0 0 -1.5"/></joint>
</robot>
