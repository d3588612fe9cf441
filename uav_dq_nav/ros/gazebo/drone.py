"""A quadcopter of plain shapes under Gazebo's velocity controller, so nothing is downloaded."""

from __future__ import annotations

from xml.etree.ElementTree import Element

from uav_dq_nav.ros.gazebo.sdf import box, cylinder, element, system, visual

NAME = "drone"  # config/gazebo/bridge.yaml has the topics that follow from it
_MASS = 1.5  # kg
_BODY = (0.3, 0.3, 0.1)  # m
_FORCE_CONSTANT = 1e-5  # N/(rad/s)²: it hovers at about 610 rad/s
_MOMENT_CONSTANT = 0.016  # m
_MAX_ROTOR_SPEED = 1000.0  # rad/s
# x, y, and 1 for anticlockwise. Opposite rotors turn alike.
_ROTORS = ((0.18, -0.18, 1), (-0.18, 0.18, 1), (0.18, 0.18, -1), (-0.18, -0.18, -1))
_DARK = (0.1, 0.1, 0.1, 1.0)


def drone_model(x: float, y: float, max_accel: float) -> Element:
    """The drone, standing on the ground."""
    body = element(
        "link",
        "base_link",
        _inertial(_MASS, 0.03, 0.05),
        element("collision", "hull", geometry=box(*_BODY)),
        visual("body", box(*_BODY), _DARK),
    )
    rotors = [part for number in range(len(_ROTORS)) for part in _rotor(number)]
    # Without `dimensions`, the odometry's z is always 0.
    odometry = system("odometry-publisher", "OdometryPublisher", dimensions=3, odom_frame="map")
    pose = (x, y, _BODY[2] / 2, 0, 0, 0)
    return element("model", NAME, body, *rotors, _controller(max_accel), odometry, pose=pose)


def _inertial(mass: float, about_x_and_y: float, about_z: float) -> Element:
    inertia = element(
        "inertia", ixx=about_x_and_y, iyy=about_x_and_y, izz=about_z, ixy=0, ixz=0, iyz=0
    )
    return element("inertial", None, inertia, mass=mass)


def _rotor(number: int) -> tuple[Element, Element, Element]:
    x, y, direction = _ROTORS[number]
    name = f"rotor_{number}"
    link = element(
        "link",
        name,
        _inertial(0.005, 2e-5, 4e-5),
        visual("disc", cylinder(0.12, 0.005), _DARK),
        pose=(x, y, 0.06, 0, 0, 0),
    )
    axis = element("axis", None, element("limit", lower=-1e16, upper=1e16), xyz=(0, 0, 1))
    joint = element("joint", f"{name}_joint", axis, parent="base_link", child=name)
    joint.set("type", "revolute")
    motor = system(
        "multicopter-motor-model",
        "MulticopterMotorModel",
        robotNamespace=NAME,
        jointName=f"{name}_joint",
        linkName=name,
        actuator_number=number,
        motorNumber=number,  # Fortress's name for the same
        turningDirection="ccw" if direction > 0 else "cw",
        motorType="velocity",
        commandSubTopic="motor_speed",
        motorConstant=_FORCE_CONSTANT,
        momentConstant=_MOMENT_CONSTANT,
        maxRotVelocity=_MAX_ROTOR_SPEED,
        timeConstantUp=0.02,
        timeConstantDown=0.02,
        # The controller has no integral term, so any drag would leave it short of its speed.
        rotorDragCoefficient=0,
        rollingMomentCoefficient=0,
        rotorVelocitySlowdownSim=10,
    )
    return link, joint, motor


def _controller(max_accel: float) -> Element:
    rotors = (
        element(
            "rotor",
            jointName=f"rotor_{number}_joint",
            forceConstant=_FORCE_CONSTANT,
            momentConstant=_MOMENT_CONSTANT,
            direction=direction,
        )
        for number, (_, _, direction) in enumerate(_ROTORS)
    )
    # The controller divides the gains by mass and inertia: the velocity loop has 2 rad/s, and the
    # attitude loop inside it 10 rad/s with a damping ratio of 0.9.
    return system(
        "multicopter-control",
        "MulticopterVelocityControl",
        element("rotorConfiguration", None, *rotors),
        robotNamespace=NAME,
        commandSubTopic="cmd_vel",
        comLinkName="base_link",
        velocityGain=(2 * _MASS,) * 3,
        attitudeGain=(3, 3, 0.15),
        angularRateGain=(0.55, 0.55, 0.2),
        maximumLinearAcceleration=(1.5 * max_accel, 1.5 * max_accel, 3),  # room to catch up
    )
